apiVersion: v2
name: weir
description: A central rate-limit decision service for Envoy, Istio and other proxies
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.27.0-0"
home: https://github.com/weirproject/weir
keywords: [rate-limit, envoy, istio]
