package remote

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v4"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/cmd/weir/internal/terminal"
)

const pageSize = 1000

func newConsumersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "consumers",
		Short: "Read, change and back up the consumers of a running server",
		// Without these, a mistyped subcommand would print help and succeed.
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	c := newClient(cmd, adminListener)
	cmd.AddCommand(newListCommand(c), newGetCommand(c), newPutCommand(c), newDeleteCommand(c), newExportCommand(c), newImportCommand(c))
	return cmd
}

func newListCommand(c *client) *cobra.Command {
	return &cobra.Command{
		Use:               "list",
		Short:             "List the consumers that were put, of one domain or all",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: c.connected(func(cmd *cobra.Command, _ []string) error {
			var all weirv1.ListConsumersResponse
			err := c.eachConsumer(cmd.Context(), func(consumer *weirv1.Consumer) error {
				all.Consumers = append(all.Consumers, consumer)
				return nil
			})
			if err != nil {
				return err
			}
			return c.print(cmd, &all, func(r *report) { r.consumers(all.GetConsumers()) })
		}),
	}
}

func (c *client) eachConsumer(ctx context.Context, visit func(*weirv1.Consumer) error) error {
	req := &weirv1.ListConsumersRequest{Domain: c.domain, PageSize: pageSize}
	for {
		page, err := c.admin.ListConsumers(ctx, req)
		if err != nil {
			return err
		}
		for _, consumer := range page.GetConsumers() {
			if err := visit(consumer); err != nil {
				return err
			}
		}
		if req.PageToken = page.GetNextPageToken(); req.GetPageToken() == "" {
			return nil
		}
	}
}

// aboutOne returns a command whose argument is a consumer's id.
func (c *client) aboutOne(name, short string, run func(cmd *cobra.Command, id string) error) *cobra.Command {
	return &cobra.Command{
		Use:               name + " --domain D ID",
		Short:             short,
		Args:              oneArgument("one consumer's id"),
		ValidArgsFunction: firstOnly(c.completing(c.consumerIDs)),
		RunE: c.connected(func(cmd *cobra.Command, args []string) error {
			if err := c.needDomain(); err != nil {
				return err
			}
			return run(cmd, args[0])
		}),
	}
}

func newGetCommand(c *client) *cobra.Command {
	return c.aboutOne("get", "Show a consumer", func(cmd *cobra.Command, id string) error {
		reply, err := c.admin.GetConsumer(cmd.Context(), &weirv1.GetConsumerRequest{Domain: c.domain, Id: id})
		if err != nil {
			return err
		}
		return c.print(cmd, reply, func(r *report) { r.consumer(reply.GetConsumer()) })
	})
}

func newPutCommand(c *client) *cobra.Command {
	var keys, plans, limits []string
	cmd := c.aboutOne("put", "Create a consumer, or replace the whole of one", func(cmd *cobra.Command, id string) error {
		req := &weirv1.PutConsumerRequest{Domain: c.domain, Id: id, Keys: keys, Plans: plans}
		for _, text := range limits {
			limit, err := parseLimit(text)
			if err != nil {
				return fmt.Errorf("--limit %q: want a limit as in a policy, such as '{rate: 500/s}': %w", text, err)
			}
			req.Limits = append(req.Limits, limit)
		}
		reply, err := c.admin.PutConsumer(cmd.Context(), req)
		if err != nil {
			return err
		}
		for _, warning := range reply.GetWarnings() {
			cmd.PrintErrln("warning:", terminal.Printable(warning))
		}
		return c.print(cmd, reply, func(r *report) { r.consumer(reply.GetConsumer()) })
	})
	cmd.Example = "  weir consumers put --domain shop acme --plan pro --key k1 --limit '{rate: 500/s}'"
	cmd.Flags().StringArrayVar(&keys, "key", nil, "an API `key`, plain or as sha256:HASH; may be repeated")
	cmd.Flags().StringArrayVar(&plans, "plan", nil, "`name` of a plan; may be repeated")
	cmd.Flags().StringArrayVar(&limits, "limit", nil, "a limit of its own, in `YAML` or JSON; may be repeated")
	return cmd
}

func parseLimit(text string) (*structpb.Struct, error) {
	var fields map[string]any
	if err := yaml.Unmarshal([]byte(text), &fields); err != nil {
		return nil, err
	}
	return structpb.NewStruct(fields)
}

func newDeleteCommand(c *client) *cobra.Command {
	return c.aboutOne("delete", "Delete a consumer; its usage stays", func(cmd *cobra.Command, id string) error {
		reply, err := c.admin.DeleteConsumer(cmd.Context(), &weirv1.DeleteConsumerRequest{Domain: c.domain, Id: id})
		if err != nil {
			return err
		}
		return c.print(cmd, reply, func(r *report) { r.row("deleted " + terminal.Printable(id)) })
	})
}

func (r *report) consumers(all []*weirv1.Consumer) {
	if len(all) == 0 {
		r.row("no consumers, apart from any in policy files")
		return
	}
	r.row("DOMAIN", "ID", "PLANS", "KEYS", "LIMITS", "PROBLEMS")
	for _, c := range all {
		r.row(c.GetDomain(), c.GetId(), strings.Join(c.GetPlans(), ", "),
			strconv.Itoa(len(c.GetKeys())), strconv.Itoa(len(c.GetLimits())), strings.Join(c.GetProblems(), "; "))
	}
}

func (r *report) consumer(c *weirv1.Consumer) {
	r.row("domain", c.GetDomain())
	r.row("id", c.GetId())
	r.row("plans", strings.Join(c.GetPlans(), ", "))
	for _, key := range c.GetKeys() {
		r.row("key", key)
	}
	for _, limit := range c.GetLimits() {
		text, _ := json.Marshal(limit.AsMap()) // AsMap returns only what JSON can hold.
		r.row("limit", string(text))
	}
	for _, problem := range c.GetProblems() {
		r.row("problem", problem)
	}
}
