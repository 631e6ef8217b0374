package weir

import "sync"

// chores are the goroutines that hold something to hand back.
type chores struct {
	closing chan struct{}
	mu      sync.Mutex
	running sync.WaitGroup
}

func newChores() *chores { return &chores{closing: make(chan struct{})} }

// start runs chore in the background, unless the client is closing.
func (c *chores) start(chore func()) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if isClosed(c.closing) {
		return false
	}
	c.running.Go(chore)
	return true
}

// do is start for a chore that must not be left out. While closing, the caller runs it.
func (c *chores) do(chore func()) {
	if !c.start(chore) {
		chore()
	}
}

func (c *chores) finish() {
	c.mu.Lock()
	close(c.closing)
	c.mu.Unlock()
	c.running.Wait()
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
