"""What data without a break look like, and the thresholds that follow from that."""
