name: dolfinx-eso
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - petsc4py
  - slepc4py
  - mpich
  - mpi4py
  - libblas=*=*openblas  # left free, the solver picks BLIS
  - numpy>=2
  - scipy>=1.13
  - python-gmsh
  - h5py
  - calculix  # a separate program, to check exported designs
  - matplotlib-base>=3.8
  - pydantic>=2.7,<3
  - rich>=13
  - pytest>=8
  - pytest-timeout>=2.3
  - pytest-xdist>=3.5
  - pip
  - setuptools>=77
