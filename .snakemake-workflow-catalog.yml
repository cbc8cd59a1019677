usage:
  mandatory-flags:
    desc: >-
      No flag is mandatory. The workflow imports the osmostudy package, so install that in the
      environment that runs Snakemake. With its dolfinx extra, the jobs run in that environment.
      Without it, `--sdm conda` builds an environment with DOLFINx for them.
    flags:
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  # The catalogue's code reads this key here, though its manual indents it further.
  report: true
