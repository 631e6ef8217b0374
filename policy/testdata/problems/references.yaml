domain: shop
apis:
  - {name: orders}
limits:
  - {name: a, rate: 1/s, apis: [order]}
plans:
  free:
    limits:
      - {rate: 1/s}
      - {rate: 100/m}
consumers:
  acme: {keys: [open-sesame], plans: [fre]}
  bolt: {keys: [open-sesame]}
  core: {keys: ["sha256:open-sesame"]}
---
domain: shop
plans:
  free: {}
consumers:
  acme: {}
