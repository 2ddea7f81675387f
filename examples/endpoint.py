"""Debin the paper's easy endpoint, fit it and draw it."""

import matplotlib.pyplot as plt

import debinning as db

toy = db.toys.easy_endpoint
curve = db.binless(toy.generate(1000, seed=0), range=toy.range)
found = db.fit(curve, "endpoint", range=(110, 200), resolution=0, fixed={"power": 1})
print(found)

db.plot(curve, fit=found, truth=toy.pdf, xlabel="Invariant mass", unit="GeV")
plt.savefig("endpoint.png")
