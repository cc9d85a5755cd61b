# For conda and Binder. A test keeps this in step with pyproject.toml.
name: ecoepi
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - beautifulsoup4>=4.12
  - click>=8.2
  - contourpy>=1.2
  - heyoka.py>=7.13,<7.14
  - ipykernel>=6.29
  - ipython>=8.20
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - latex2mathml>=3.78
  - markupsafe>=2.1
  - matplotlib-base>=3.10
  - mpmath>=1.3
  - nbconvert>=7.16
  - nbformat>=5.10
  - numpy>=2.0
  - papermill>=2.6
  - pillow>=10.3
  - pygments>=2.17
  - python-flint>=0.9
  - scipy>=1.15
  - sympy>=1.14
  - tqdm>=4.66
  # The sbml and test extras
  - python-libsbml>=5.20
  - hypothesis>=6.100
  - nbval>=0.11
  - pytest>=8.2
  - pytest-xdist>=3.6
  - pip
  - pip:
      - ziamath>=0.12
      - -e .
