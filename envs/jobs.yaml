# For `--sdm conda`: the tested versions of what the jobs import. They borrow gbirr itself.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - ase==3.30.0
      - chardet==7.8.0
      - click==8.5.1
      - jinja2==3.1.6
      - lammps[mpi]==2025.7.22.4.0
      - matplotlib==3.11.2
      - numpy==2.4.6
      - pandas==3.1.2
      - platformdirs==4.16.0
      - pydantic==2.14.4
      - python-calamine==0.11.0
      - pyyaml==6.0.5
      - rich==15.0.0
      - scipy==1.17.1
      - spglib==2.8.0
      - tqdm==4.70.2
