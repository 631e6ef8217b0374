domain: shop
limits:
  - {name: a, rate: 10}
  - {name: b, rate: -1/s}
  - {name: c, rate: 10/secnd}
  - {name: d, rate: 10/0s}
  - {name: e, rate: unlimted}
  - {name: f, quota: 1.5/day}
  - {name: g, quota: 9007199254740993}
  - {name: h, quota: 10, 000/month}
  - {name: i, quota: 1/day, burst: 5}
  - {name: j, quota: 1/day, timezone: Europe/Pariss}
  - {name: k, rate: 1/s, timezone: UTC}
  - {name: l, rate: 1/s, starts: clock}
  - {name: m, rate: 1/s, burst: 0}
  - {name: n, rate: 1/101y}
