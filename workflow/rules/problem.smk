# Problems with a known solution: the paper's tables, and the user's own.


include: "paper/convergence.smk"
include: "paper/published.smk"
include: "paper/schemes.smk"
include: "paper/benchmark.smk"
include: "paper/precision.smk"
include: "paper/problems.smk"
include: "paper/gallery.smk"
