# Values for Envoy Gateway's Helm chart, which put Weir in place of its rate limit service.
config:
  envoyGateway:
    provider:
      type: Kubernetes
      kubernetes:
        rateLimitDeployment:
          container:
            image: ghcr.io/weirproject/weir:latest # Pin a release.
    rateLimit:
      backend:
        type: Redis
        redis:
          url: redis.redis-system.svc.cluster.local:6379
