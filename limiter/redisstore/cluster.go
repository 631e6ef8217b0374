package redisstore

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/redis/go-redis/v9"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/redisstore/internal/endpoint"
	"github.com/weirproject/weir/limiter/redisstore/internal/script"
)

// maxRedirects bounds how often a call is sent on to another node.
const maxRedirects = 8

// A cluster takes calls to the shards that hold their keys. It is one shard without
// slots until Redis shows otherwise.
//
// go-redis's cluster client would make all nodes share each round trip, so that one
// that is frozen stalls the others.
type cluster struct {
	endpoint *endpoint.Endpoint
	clock    clock
	counts   *counts
	logger   *slog.Logger
	// observe sees each answer before its caller does.
	observe func(limiter.Request, answer)

	// skew is Redis's clock minus this replica's. The shards share it, or they would
	// disagree on a named key's window, and pass its call back and forth.
	skew atomic.Int64

	slotted atomic.Bool
	owners  [script.Slots]atomic.Pointer[shard]
	// home takes the slots that have no known owner.
	home    atomic.Pointer[shard]
	changed chan struct{}
	running sync.WaitGroup

	// mu also covers changes of owners, so that none is left a retired shard.
	mu     sync.Mutex
	shards map[string]*shard
	closed bool
}

func (c *cluster) start() {
	c.shards, c.changed = map[string]*shard{}, make(chan struct{}, 1)
	c.home.Store(c.shardAt(c.endpoint.Addresses[0]))
}

// close sends what is queued, and disconnects.
func (c *cluster) close() {
	c.mu.Lock()
	c.closed = true
	for _, s := range c.shards {
		s.retire()
	}
	c.mu.Unlock()
	c.running.Wait()
}

func (c *cluster) shardAt(addr string) *shard {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shardAtLocked(addr)
}

// target returns the shard that a redirect points to, and notes a slot's new owner.
func (c *cluster) target(to redirect) *shard {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.shardAtLocked(to.addr)
	if to.kind == moved {
		c.owners[to.slot].Store(s)
	}
	return s
}

func (c *cluster) shardAtLocked(addr string) *shard {
	if c.closed {
		return c.home.Load()
	}
	if c.shards[addr] == nil {
		c.shards[addr] = startShard(c, addr)
	}
	return c.shards[addr]
}

func (c *cluster) owner(slot uint16) *shard {
	if s := c.owners[slot].Load(); s != nil {
		return s
	}
	return c.home.Load()
}

// shardOf returns the shard that holds a hit's bucket.
func (c *cluster) shardOf(h *limiter.Hit) *shard {
	if !c.slotted.Load() {
		return c.home.Load()
	}
	return c.owner(c.bundleOf(h, false).slot)
}

func (c *cluster) bundleOf(h *limiter.Hit, apart bool) bundle {
	if h.Key.Name != "" { // Its slot changes with its window.
		return bundle{slotted: true, slot: script.NamedSlot(h, c.clock.now()+c.skew.Load()), key: h.Key.ID}
	}
	b := bundle{slotted: true, slot: script.GroupSlot(h.Key.Group)}
	if apart {
		b.key = h.Key.ID
	}
	return b
}

// keyOn returns a key that a shard holds, if it holds any.
func (c *cluster) keyOn(s *shard, id limiter.ID) limiter.Key {
	key := limiter.Key{ID: id}
	for i := uint32(1); i < 1<<16 && c.owner(script.GroupSlot(key.Group)) != s; i++ {
		key.Group = i << 16
	}
	return key
}

// submit sends a call on its way. Unless it fails, or the call is abandoned before
// it is sent, the call's finish runs once.
func (c *cluster) submit(call *call) error {
	if !c.slotted.Load() {
		call.bundle = bundle{}
		return c.home.Load().submit(call)
	}
	hits := call.req.Hits
	call.bundle = c.bundleOf(&hits[0], call.apart)
	for i := 1; i < len(hits); i++ {
		if c.bundleOf(&hits[i], call.apart) != call.bundle {
			return c.submitSpan(call)
		}
	}
	err := c.owner(call.bundle.slot).submit(call)
	if errors.Is(err, errClosed) { // The shard was retired just now.
		err = c.owner(call.bundle.slot).submit(call)
	}
	return err
}

// follow sends on the calls of a script that a node would not run.
func (c *cluster) follow(to redirect, calls []*call) {
	wasSlotted := c.slotted.Swap(true)
	if !wasSlotted || to.kind == moved {
		c.suspectChange()
	}
	for _, call := range calls {
		if !call.putBack() {
			continue
		}
		if err := c.redirect(call, to); err != nil {
			call.finish(answer{err: err})
		}
	}
}

func (c *cluster) redirect(call *call, to redirect) error {
	if call.redirects++; call.redirects > maxRedirects {
		return errRedirects
	}
	// While a slot moves, either node refuses a script with keys that it lacks.
	wasApart := call.apart
	call.apart = wasApart || to.kind == ask || to.kind == tryAgain
	// A redirect holds for this call only if its script had no other slot, or key.
	if to.addr == "" || !call.bundle.slotted || call.apart != wasApart {
		return c.submit(call)
	}
	call.bundle.slot, call.bundle.asking = to.slot, to.kind == ask
	err := c.target(to).submit(call)
	if errors.Is(err, errClosed) { // A node that has no slots yet was retired just now.
		err = c.target(to).submit(call)
	}
	return err
}

// do runs a command on the shard that holds its one key.
func (c *cluster) do(ctx context.Context, key string, args ...any) *redis.Cmd {
	s, asking := c.owner(script.Slot([]byte(key))), false
	for redirects := 0; ; redirects++ {
		cmd := redis.NewCmd(ctx, args...)
		if err := s.outage(); err != nil {
			cmd.SetErr(err)
			return cmd
		}
		client := s.client.Load()
		pipe := client.Pipeline()
		if asking {
			pipe.Do(ctx, "asking")
		}
		_ = pipe.Process(ctx, cmd)
		_, _ = pipe.Exec(ctx) // The error is the command's too.
		to, redirected := asRedirect(cmd.Err(), s.addr)
		if !redirected || to.addr == "" || redirects == maxRedirects {
			if ctx.Err() == nil {
				s.tripIfLost(client, cmd.Err())
			}
			return cmd
		}
		c.follow(to, nil)
		s, asking = c.target(to), to.kind == ask
	}
}

// all returns the shards, those that are up first.
func (c *cluster) all() []*shard {
	c.mu.Lock()
	defer c.mu.Unlock()
	var up, down []*shard
	for _, s := range c.shards {
		if s.outage() == nil {
			up = append(up, s)
		} else {
			down = append(down, s)
		}
	}
	return slices.Concat(up, down)
}
