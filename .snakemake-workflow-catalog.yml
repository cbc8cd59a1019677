usage:
  mandatory-flags:
    desc: >-
      The workflow imports the osmostudy package: install it, with its dolfinx
      extra, in the environment that runs Snakemake.
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
