# The same packages as pyproject.toml, for conda users: conda env create -f environment.yml
name: credal-compendium
channels: [conda-forge]
dependencies:
  - python>=3.11
  - pip
  - pip:
      - charset-normalizer>=3.3
      - clarabel>=0.9
      - cvxpy>=1.8
      - defusedxml>=0.7
      - docutils>=0.18
      - filelock>=3.13
      - highspy>=1.11
      - hypothesis>=6.139
      - ipykernel>=6.29.5
      - ipython>=8.20
      - jinja2>=3.1
      - joblib>=1.4
      - jupyter-book>=1.0.4,<2
      - jupyter-client>=8.1
      - jupytext>=1.16
      - markdown-it-py>=3
      - matplotlib>=3.9
      - mdit-py-plugins>=0.4
      - myst-nb>=1.1
      - nbclient>=0.10
      - nbformat>=5.9
      - numpy>=2.0.1
      - openpyxl>=3.1
      - pandas>=2.3
      - papermill>=2.6
      - pillow>=10
      - platformdirs>=4
      - pooch>=1.8
      - pyarrow>=17
      - pybtex>=0.24
      - python-calamine>=0.6
      - pyyaml>=6
      - qdldl>=0.1.7.post5
      - requests>=2.31
      - scikit-learn>=1.6
      - scipy>=1.16
      - sphinx>=7
      - sphinx-mathjax-offline>=0.0.2
      - sphinx-proof>=0.2
      - threadpoolctl>=3.5
      - torch>=2.4
      - tqdm>=4.66
      # The benchmark extra is left out, since it brings a second copy of cvxpy.
      # Optional: the dask extra
      - dask>=2024.1
      - distributed>=2024.1
      # Optional: the mosek extra
      - mosek>=10
      # Optional: the transformers extra
      - transformers>=4.45
      # Optional: the wilds extra
      - wilds>=2.0
      # Optional: the dev extra
      - beautifulsoup4>=4.12
      - hatchling>=1.27
      - import-linter>=2.1
      - mypy>=1.11
      - odfpy>=1.4
      - packaging>=24
      - playwright>=1.45
      - pytest>=8
      - pytest-xdist>=3.5
      - ruff>=0.6
      - types-pyyaml>=6
      - xlwt>=1.3
      # This package
      - --editable .
