domain: shop
limits:
  - {name: a, rate: 1/s}
  - {name: a, rate: 2/s, match: {tier: gold}}
  - {name: b, rate: 1/s, endpoint: "/users/{id}"}
  - {name: b, rate: 2/s, endpoint: GET /users/me}
  - {name: c, rate: 1/s, match: {path: /users/*}}
