"""Prints the response to each doublet. Its argument is the folder of `kiteline export --split`."""
import sys

import pandas as pd


def table(name):
    return pd.read_csv(f"{sys.argv[1]}/{name}.csv", parse_dates=["time"]).sort_values("time")


attitude = table("attitude")
doublets = pd.merge_asof(table("doublet"), table("tuning"), on="time")
for doublet in doublets[doublets.outcome == "done"].itertuples():
    response = attitude[attitude.time.between(doublet.time, doublet.time + pd.Timedelta(seconds=4))]
    print(f"gain {doublet.gain:g}: peak {response['pitch (deg)'].abs().max():.2f} deg")
