# Tungsten with a universal learned potential. It needs the extra `sevennet`: see docs/calculators.md.
name: sevennet
material:
  element: W
  calculator: sevenn.calculator:SevenNetCalculator
  calculator_args: {model: 7net-0}
families:
  - name: W
    type: list
    boundaries: [Σ3(112)]
search: {effort: quick}
resources: {threads: 1, gpus: 0}
