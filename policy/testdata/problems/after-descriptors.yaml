domain: a
descriptors: [{key: a}]
---
domain: b
limits: [{name: a, rate: 1/s}]
