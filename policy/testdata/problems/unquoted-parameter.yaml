domain: shop
limits:
  - {name: a, rate: 1/s, endpoint: GET /users/{id}}
