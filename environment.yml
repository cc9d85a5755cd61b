# For conda and Binder. conda supplies the compiled packages that conda-forge builds for every platform.
# pip supplies the rest, some of which conda-forge lacks for a platform or has only in too old a version.
name: ecoepi
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - jupyterlab>=4.2
  - matplotlib-base>=3.10
  - numpy>=2.1,<2.4  # what numba's last release for Intel Macs allows
  - scipy>=1.15
  - pip
  - pip:
      - -e .[sbml,test]
