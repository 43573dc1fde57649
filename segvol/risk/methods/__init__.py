"""VaR methods. A new one is a file here with a ``protocols.VaRMethod``, named as its file is."""
