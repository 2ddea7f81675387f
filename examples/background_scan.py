"""Tune the smoothing on a known background, as the paper does, and look at the scan."""

import matplotlib.pyplot as plt

import debinning as db

toy = db.toys.the_line
background = toy.background.generate(5000, seed=1)
tuned = db.scan(background, toy.background.pdf, db.binfull, range=toy.range)
fine = db.binfull(toy.generate(20_000, seed=2), range=toy.range, smoothing=tuned)
print(tuned, fine, sep="\n")

_, (left, right) = plt.subplots(1, 2, figsize=(12, 5), layout="constrained")
db.plot(tuned, ax=left)
db.plot(fine, truth=toy.pdf, ax=right)
plt.savefig("background_scan.png")
