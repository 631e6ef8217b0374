domain: shop
limits: [{name: a, rate: 1/s}]
---
domain: shop
descriptors: [{key: a}]
