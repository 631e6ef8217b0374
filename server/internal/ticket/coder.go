package ticket

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/weirproject/weir/limiter"
)

// A coder writes fields to data, or reads them from it, so the layout is stated once.
type coder struct {
	data            []byte
	reading, failed bool
}

func (c *coder) ticket(t *Ticket) {
	number(c, &t.Kind)
	if t.Kind != Lease {
		c.id(&t.ID)
		number(c, &t.Expires)
		number(c, &t.Cost)
		c.text(&t.Domain)
	}
	count := int64(len(t.Buckets))
	number(c, &count)
	for i := int64(0); i < count && !c.failed; i++ {
		if c.reading {
			t.Buckets = append(t.Buckets, Bucket{})
		}
		c.bucket(&t.Buckets[i])
	}
}

func (c *coder) bucket(b *Bucket) {
	c.id(&b.Key.ID)
	number(c, &b.Key.Group)
	number(c, &b.Receipt)
	c.text(&b.Name)
	c.flag(&b.Degraded)

	l := &b.Limit
	c.id(&l.ID)
	number(c, &l.Algorithm)
	number(c, &l.Amount)
	number(c, &l.Period)
	number(c, &l.Burst)
	number(c, &l.Window)
	c.location(&l.Location)
	number(c, &l.Charging)
	number(c, &l.BlockFor)
	c.flag(&l.BlockOnReached)
	number(c, &l.Smoothing.Threshold)
	number(c, &l.Smoothing.Step)
	c.float(&l.Smoothing.Trigger)
	number(c, &l.Smoothing.Delay)
	c.text(&l.Store)
	number(c, &l.Sharing)
	c.float(&l.SplitAbove)
	number(c, &l.OnFailure)
	number(c, &l.IdleTTL)
}

func number[N ~uint8 | ~uint32 | ~int64](c *coder, n *N) {
	if !c.reading {
		c.data = binary.AppendVarint(c.data, int64(*n))
		return
	}
	value, size := binary.Varint(c.data)
	*n = N(value)
	c.failed = c.failed || size <= 0 || int64(*n) != value
	c.data = c.data[max(size, 0):]
}

func (c *coder) flag(set *bool) {
	var n uint8
	if *set {
		n = 1
	}
	number(c, &n)
	*set = n != 0
}

func (c *coder) float(x *float64) {
	bits := int64(math.Float64bits(*x)) //nolint:gosec // Only the bits matter.
	number(c, &bits)
	*x = math.Float64frombits(uint64(bits)) //nolint:gosec // Likewise.
}

func (c *coder) id(id *limiter.ID) {
	if c.reading {
		copy(id[:], c.take(int64(len(id))))
	} else {
		c.data = append(c.data, id[:]...)
	}
}

func (c *coder) text(s *string) {
	length := int64(len(*s))
	if number(c, &length); c.reading {
		*s = string(c.take(length))
	} else {
		c.data = append(c.data, *s...)
	}
}

func (c *coder) location(l **time.Location) {
	var name string
	if *l != nil {
		name = (*l).String()
	}
	if c.text(&name); c.reading && name != "" {
		loaded, err := time.LoadLocation(name)
		*l, c.failed = loaded, c.failed || err != nil
	}
}

func (c *coder) take(n int64) (taken []byte) {
	if n < 0 || n > int64(len(c.data)) {
		c.failed = true
		return nil
	}
	taken, c.data = c.data[:n], c.data[n:]
	return taken
}
