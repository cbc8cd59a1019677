# conda env create --file envs/environment.yaml, then `pip install --no-deps .` in that environment.
name: osmostudy
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.12
  - c-compiler
  - fenics-dolfinx =0.11
  - petsc =*=*real*
  - petsc4py
  - mpich
  - python-gmsh >=4.13
  - snakemake-minimal >=9.27,<10
  - filelock >=3.13
  - gsw >=3.6.19
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - meshio >=5.3.5
  - numpy >=2
  - openpyxl >=3.1.2
  - pandas >=2.2.1
  - pint >=0.24.4
  - pip
  - psutil >=6
  - pyarrow >=17
  - pydantic >=2.11
  - rich >=13
  - ruamel.yaml >=0.18
  - scipy >=1.15
  - seaborn >=0.13
  - thermo
  - typer >=0.19
  - xlrd >=2.0.1
