package redisstore

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/redisstore/internal/endpoint"
	"github.com/weirproject/weir/limiter/redisstore/internal/script"
)

var (
	errTimeout = errors.New("no answer from Redis in time")

	errUnsentInTime = uncharged(errTimeout)
	errClosed       = uncharged(errors.New("the connection to Redis is closed"))
	errQueueFull    = uncharged(errors.New("too many decisions are waiting for Redis"))
	errRedirects    = uncharged(errors.New("the Redis cluster keeps redirecting the call"))
)

func uncharged(err error) error { return fmt.Errorf("%w (%w)", err, limiter.ErrUncharged) }

// refusals start the replies of a server that ran no script, or refused its first write.
var refusals = []string{
	"OOM", "READONLY", "LOADING", "BUSY", "MISCONF", "NOREPLICAS", "MASTERDOWN", "CLUSTERDOWN", "NOAUTH", "WRONGPASS", "NOPERM", "NOSCRIPT",
}

// describe wraps a script call's error, with [limiter.ErrUncharged] if it proves that.
func describe(err error) error {
	if errors.Is(err, endpoint.ErrConnect) || errors.Is(err, redis.ErrPoolTimeout) || errors.Is(err, script.ErrClock) ||
		slices.ContainsFunc(refusals, func(prefix string) bool { return redis.HasErrorPrefix(err, prefix) }) {
		err = uncharged(err)
	}
	return fmt.Errorf("calling Redis: %w", err)
}

// A redirect is a cluster's reply to a command that it did not run.
type redirect struct {
	kind string
	// addr is where a MOVED or an ASK points.
	addr string
	slot uint16
}

// The kinds of redirect.
const (
	moved     = "MOVED"
	ask       = "ASK"
	tryAgain  = "TRYAGAIN"
	crossSlot = "CROSSSLOT"
)

// asRedirect reads an error from the node at from.
func asRedirect(err error, from string) (redirect, bool) {
	if _, isReply := errors.AsType[redis.Error](err); !isReply {
		return redirect{}, false
	}
	switch words := strings.Fields(strings.TrimPrefix(err.Error(), "ERR ")); {
	case len(words) == 3 && (words[0] == moved || words[0] == ask):
		slot, err := strconv.ParseUint(words[1], 10, 16)
		return redirect{kind: words[0], addr: nodeAddress(words[2], from), slot: uint16(slot)}, err == nil && slot < script.Slots
	case len(words) > 0 && (words[0] == tryAgain || words[0] == crossSlot):
		return redirect{kind: words[0]}, true
	}
	return redirect{}, false
}

// nodeAddress completes an address from a node, which may leave out its own host and
// the brackets of an IPv6 one.
func nodeAddress(addr, from string) string {
	colon := strings.LastIndexByte(addr, ':')
	host, port := strings.Trim(addr[:max(colon, 0)], "[]"), addr[colon+1:]
	if host == "" || host == "?" {
		host, _, _ = net.SplitHostPort(from)
	}
	return net.JoinHostPort(host, port)
}
