limits:
  - {name: a, rate: 1/s}
