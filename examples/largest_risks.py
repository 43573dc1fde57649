"""Which holdings would cost a long-only portfolio most in another 2008?"""

import segvol as sv

returns = sv.log_returns(sv.datasets.load_sample_prices()["2007":"2019"])
portfolio = sv.MarkowitzRebalancer(bounds=(0, 0.15))
model = sv.StressVaR(period=("2008-09", "2009-05"), portfolio=portfolio).fit(returns)

print(f"Stressed 99% VaR: {model.forecast():.2%}")
print(model.contributions().nlargest(5).to_string(float_format="{:.2%}".format))
