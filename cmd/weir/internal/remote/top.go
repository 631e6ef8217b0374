package remote

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/cmd/weir/internal/terminal"
)

const (
	clearScreen = "\x1b[H\x1b[2J"
	minInterval = 100 * time.Millisecond
)

// top is the command's flags.
type top struct {
	*client
	count                       int32
	byRefusals, refusals, watch bool
	consumer                    string
	interval                    time.Duration
}

func newTopCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "top",
		Short: "Show a replica's busiest consumers, or its latest refusals",
		Example: `  weir top --by-refusals --watch
  weir top --refusals --consumer acme`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	t := &top{client: newClient(cmd, adminListener)}
	f := cmd.Flags()
	f.Int32VarP(&t.count, "count", "n", 20, "the most rows to show")
	f.BoolVar(&t.byRefusals, "by-refusals", false, "rank by refused requests")
	f.BoolVar(&t.refusals, "refusals", false, "list the latest refusals, in place of a ranking")
	f.StringVar(&t.consumer, "consumer", "", "with --refusals, the `id` of the one consumer to list")
	f.BoolVarP(&t.watch, "watch", "w", false, "show it again and again, until interrupted")
	f.DurationVar(&t.interval, "interval", 2*time.Second, "with --watch, the time between updates")
	cmd.MarkFlagsMutuallyExclusive("by-refusals", "refusals")
	completeFlag(cmd, "consumer", t.completing(t.consumerIDs))
	cmd.RunE = t.connected(t.run)
	return cmd
}

func (t *top) run(cmd *cobra.Command, _ []string) error {
	switch {
	case t.count < 1:
		return fmt.Errorf("--count: %d is not above zero", t.count)
	case t.interval < minInterval:
		return fmt.Errorf("--interval: %s is less than %s", t.interval, minInterval)
	case t.consumer != "" && !t.refusals:
		return errors.New("--consumer needs --refusals")
	}
	if err := t.show(cmd); err != nil || !t.watch {
		return err
	}
	for ticks := time.Tick(t.interval); ; {
		select {
		case <-cmd.Context().Done():
			return nil
		case <-ticks:
		}
		err := t.show(cmd)
		if f, ok := errors.AsType[*failure](err); ok && f.exit == exitError {
			if cmd.Context().Err() == nil {
				cmd.PrintErrln(err) // A watch outlasts a restart of the server.
			}
		} else if err != nil {
			return err
		}
	}
}

func (t *top) show(cmd *cobra.Command) error {
	if t.refusals {
		reply, err := t.admin.ListRefusals(cmd.Context(), &weirv1.ListRefusalsRequest{Domain: t.domain, Count: t.count, Consumer: t.consumer})
		if err != nil {
			return err
		}
		t.startFrame(cmd.OutOrStdout())
		return t.print(cmd, reply, func(r *report) { r.refusals(reply.GetRefusals()) })
	}
	reply, err := t.admin.ListTopConsumers(cmd.Context(), &weirv1.ListTopConsumersRequest{Domain: t.domain, Count: t.count, ByRefusals: t.byRefusals})
	if err != nil {
		return err
	}
	t.startFrame(cmd.OutOrStdout())
	return t.print(cmd, reply, func(r *report) { r.ranking(reply) })
}

func (t *top) startFrame(out io.Writer) {
	if t.watch && !t.json {
		fmt.Fprintf(out, "%s%s at %s\n", when(isTerminal(out), clearScreen), t.address, time.Now().Format(time.TimeOnly))
	}
}

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func (r *report) ranking(top *weirv1.ListTopConsumersResponse) {
	if len(top.GetConsumers()) == 0 {
		r.row("no consumer to rank in the last " + span(top.GetWindowMs()))
		return
	}
	r.row("DOMAIN", "CONSUMER", "REQUESTS", "REFUSED")
	for _, c := range top.GetConsumers() {
		r.row(c.GetDomain(), c.GetConsumer(), number(c.GetRequests()), number(c.GetRefused()))
	}
	r.row("estimated by this replica over the last " + span(top.GetWindowMs()))
}

func (r *report) refusals(events []*weirv1.Event) {
	if len(events) == 0 {
		r.row("no recent refusals")
		return
	}
	r.row("TIME", "DOMAIN", "LIMIT", "CONSUMER", "RETRY IN", "ATTRIBUTES")
	for _, e := range events {
		var attributes []string
		for _, name := range slices.Sorted(maps.Keys(e.GetAttributes())) {
			attributes = append(attributes, terminal.Printable(name)+"="+terminal.Printable(e.GetAttributes()[name]))
		}
		r.row(e.GetTime().AsTime().Local().Format(time.DateTime), e.GetDomain(), e.GetLimit()+when(e.GetShadow(), " (shadow)"),
			e.GetConsumer(), span(e.GetRetryAfterMs()), strings.Join(attributes, " "))
	}
}
