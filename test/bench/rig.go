package main

import (
	"embed"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/redis/go-redis/v9"

	"github.com/weirproject/weir/internal/testenv"
)

//go:embed policies
var policies embed.FS

// The contenders' names.
const (
	weir  = "Weir"
	peer  = "Peer"
	floor = "Floor"
)

// A contender is a running server under test.
type contender struct {
	*testenv.Process
	name, addr string
}

// A rig is one Redis and the contenders that take turns on it.
type rig struct {
	settings
	dir        string
	redis      *testenv.Redis
	client     *redis.Client
	contenders []contender // Weir first
	// dropIn takes Weir's turn in the workloads that ask for it.
	dropIn contender
}

func startRig(s settings) (_ *rig, err error) {
	r := &rig{settings: s}
	defer func() {
		if err != nil {
			r.stop()
		}
	}()
	if r.dir, err = os.MkdirTemp("", "weir-bench-"); err != nil {
		return nil, err
	}
	if err := os.CopyFS(r.dir, policies); err != nil {
		return nil, err
	}
	if r.redis, err = testenv.NewRedis(r.dir); err != nil {
		return nil, err
	}
	r.client = redis.NewClient(&redis.Options{Addr: r.redis.Addr})

	starters := []func() (contender, error){r.startWeir, startFloor}
	if s.peerBinary != "" {
		starters = append(starters, r.startPeer)
	}
	for _, start := range starters {
		c, err := start()
		if err != nil {
			return nil, err
		}
		r.contenders = append(r.contenders, c)
	}
	if r.dropIn, err = r.startDropIn(); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *rig) stop() {
	for _, c := range r.contenders {
		c.Kill()
	}
	if r.dropIn.Process != nil {
		r.dropIn.Kill()
	}
	if r.redis != nil {
		r.client.Close()
		r.redis.Stop()
	}
	os.RemoveAll(r.dir)
}

// startWeir runs Weir with its defaults, metrics included.
func (r *rig) startWeir() (contender, error) {
	w, err := testenv.NewWeir(r.weirBinary, "--policy", filepath.Join(r.dir, "policies", "weir"), "--redis", r.redis.URL())
	if err != nil {
		return contender{}, err
	}
	return contender{w.Process, weir, w.GRPC}, nil
}

// startDropIn runs Weir in the peer's place.
func (r *rig) startDropIn() (contender, error) {
	return r.startOnPeerFile(weir, []string{r.weirBinary, "serve"})
}

// startPeer runs envoyproxy/ratelimit with the fastest settings found for it.
func (r *rig) startPeer() (contender, error) {
	return r.startOnPeerFile(peer, []string{r.peerBinary}, "REDIS_POOL_SIZE=2", "REDIS_PIPELINE_WINDOW=150us", "GOGC=400")
}

func (r *rig) startOnPeerFile(name string, command []string, tuning ...string) (contender, error) {
	p, addrs, err := testenv.Serve(3, func(addrs []string) *exec.Cmd {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Env = append([]string{
			"GRPC_HOST=127.0.0.1", "GRPC_PORT=" + testenv.Port(addrs[0]),
			"HOST=127.0.0.1", "PORT=" + testenv.Port(addrs[1]),
			"DEBUG_HOST=127.0.0.1", "DEBUG_PORT=" + testenv.Port(addrs[2]),
			"RUNTIME_ROOT=" + r.dir, "RUNTIME_SUBDIRECTORY=policies", "RUNTIME_APPDIRECTORY=peer", "RUNTIME_WATCH_ROOT=false",
			"REDIS_SOCKET_TYPE=tcp", "REDIS_URL=" + r.redis.Addr,
			"USE_STATSD=false", "DISABLE_STATS=true",
		}, tuning...)
		return cmd
	}, acceptsGRPC)
	if err != nil {
		return contender{}, err
	}
	return contender{p, name, addrs[0]}, nil
}

// startFloor runs this program again, so that the floor has a process of its own.
func startFloor() (contender, error) {
	self, err := os.Executable()
	if err != nil {
		return contender{}, err
	}
	p, addrs, err := testenv.Serve(1, func(addrs []string) *exec.Cmd {
		return exec.Command(self, "-serve-floor", addrs[0])
	}, acceptsGRPC)
	if err != nil {
		return contender{}, err
	}
	return contender{p, floor, addrs[0]}, nil
}

func acceptsGRPC(_ *testenv.Process, addrs []string) bool { return testenv.Accepts(addrs[0]) }
