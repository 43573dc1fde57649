"""When did these stocks' risk change, and what moved? Saves segments.png."""

import segvol as sv

returns = sv.log_returns(sv.datasets.load_sample_prices()["2016":"2021"])
detector = sv.make_detector(random_state=0).fit(returns)

changes = sv.describe_changes(returns, detector[-1].change_points_)
print(changes.set_index("date").filter(regex="kind|before|after").round(3).to_string())
sv.plot.plot_segments(returns, detector).figure.savefig("segments.png")
