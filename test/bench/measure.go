package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/procfs"

	"github.com/weirproject/weir/test/bench/internal/load"
)

// figures describe one contender on one workload. Costs are per decision.
type figures struct {
	perSecond                 float64
	p99Millis                 float64
	serverMicros, redisMicros float64
	// redisCommands includes those that scripts run.
	redisCommands   float64
	errors, refused int
}

// A comparison holds each contender's figures, by name.
type comparison map[string]figures

// compare runs the contenders in turn, round after round.
func (r *rig) compare(ctx context.Context, w workload) (comparison, error) {
	contenders := r.contenders
	if w.dropIn {
		contenders = append([]contender{r.dropIn}, contenders[1:]...)
	}
	runs := map[string][]figures{}
	for round := range r.rounds {
		for _, c := range contenders {
			f, err := r.measure(ctx, c, w)
			if err != nil {
				return nil, fmt.Errorf("%s: %w\n%s", c.name, err, c.Output())
			}
			log.Printf("%s, round %d of %d: %s made %s decisions/s", w.title, round+1, r.rounds, c.name, thousands(f.perSecond))
			runs[c.name] = append(runs[c.name], f)
		}
	}
	c := comparison{}
	for name, all := range runs {
		c[name] = summarize(all)
	}
	return c, nil
}

// measure makes one run on an emptied Redis, after a short warm-up.
func (r *rig) measure(ctx context.Context, c contender, w workload) (figures, error) {
	if err := r.client.FlushAll(ctx).Err(); err != nil {
		return figures{}, err
	}
	traffic := load.Options{Addr: c.addr, Conns: r.conns, Streams: r.streams, Domain: "bench", Key: "user", Values: w.keys, Zipf: w.zipf}
	drive := load.Run
	if c.name == weir && w.client != nil {
		drive = w.client
	}
	traffic.Duration = r.duration / 10
	warmUp, err := drive(ctx, traffic)
	if err != nil {
		return figures{}, err
	}

	before, err := r.usage(ctx, c)
	if err != nil {
		return figures{}, err
	}
	traffic.Duration = r.duration
	got, err := drive(ctx, traffic)
	if err != nil {
		return figures{}, err
	}
	after, err := r.usage(ctx, c)
	if err != nil {
		return figures{}, err
	}
	if got.Decisions() == 0 {
		return figures{}, fmt.Errorf("all %d calls failed", got.Errors)
	}
	// A server whose policy missed the traffic would look very fast.
	if keys, err := r.client.DBSize(ctx).Result(); c.name != floor && keys == 0 {
		return figures{}, errors.Join(errors.New("nothing was counted in Redis"), err)
	}

	decisions := float64(got.Decisions())
	return figures{
		perSecond:     decisions / got.Elapsed.Seconds(),
		p99Millis:     float64(got.Latency(0.99)) / float64(time.Millisecond),
		serverMicros:  (after.serverSeconds - before.serverSeconds) * 1e6 / decisions,
		redisMicros:   (after.redisSeconds - before.redisSeconds) * 1e6 / decisions,
		redisCommands: (after.redisCommands - before.redisCommands) / decisions,
		errors:        warmUp.Errors + got.Errors,
		refused:       warmUp.Refused + got.Refused,
	}, nil
}

// usage is what a contender and Redis have consumed since they started.
type usage struct{ serverSeconds, redisSeconds, redisCommands float64 }

func (r *rig) usage(ctx context.Context, c contender) (u usage, err error) {
	if u.serverSeconds, err = cpuSeconds(c.PID()); err != nil {
		return u, err
	}
	if u.redisSeconds, err = cpuSeconds(r.redis.PID()); err != nil {
		return u, err
	}
	info := r.client.InfoMap(ctx, "stats")
	if info.Err() != nil {
		return u, info.Err()
	}
	u.redisCommands, err = strconv.ParseFloat(info.Item("Stats", "total_commands_processed"), 64)
	return u, err
}

func cpuSeconds(pid int) (float64, error) {
	process, err := procfs.NewProc(pid)
	if err != nil {
		return 0, err
	}
	stat, err := process.Stat()
	return stat.CPUTime(), err
}

// summarize takes the median of each figure, and the sum of each fault.
func summarize(runs []figures) figures {
	median := func(of func(figures) float64) float64 {
		values := make([]float64, len(runs))
		for i, f := range runs {
			values[i] = of(f)
		}
		slices.Sort(values)
		return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
	}
	sum := figures{
		perSecond:     median(func(f figures) float64 { return f.perSecond }),
		p99Millis:     median(func(f figures) float64 { return f.p99Millis }),
		serverMicros:  median(func(f figures) float64 { return f.serverMicros }),
		redisMicros:   median(func(f figures) float64 { return f.redisMicros }),
		redisCommands: median(func(f figures) float64 { return f.redisCommands }),
	}
	for _, f := range runs {
		sum.errors += f.errors
		sum.refused += f.refused
	}
	return sum
}
