// Command bench runs ingestd beside VictoriaMetrics, VictoriaLogs, Prometheus,
// PostgreSQL, DuckDB and ClickHouse on generated data, and prints the ratios as
// Markdown. It runs on Linux, from its own folder. docs/benchmarks.md gives the method.
//
// Invariants: a query is timed only after all systems have given the same
// answer. Every server listens on loopback and dies with this process.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

// The systems, as flags and reports name them.
const (
	ingestd         = "ingestd"
	victoriaMetrics = "VictoriaMetrics"
	victoriaLogs    = "VictoriaLogs"
	prometheus      = "Prometheus"
	postgres        = "PostgreSQL"
	duckDB          = "DuckDB"
	clickHouse      = "ClickHouse"
)

type options struct {
	workloads, systems []string
	queries            *regexp.Regexp
	scale              float64
	loads, runs        int
	threads            int
	timeout            time.Duration
	logsSortKey        string

	dir, peersDir string
	reuse         bool

	binary, flags string
	port          int

	printQueries, explain, conditions bool
	files, chart                      string
}

func (o *options) has(system string) bool { return slices.Contains(o.systems, system) }

func parseOptions() *options {
	o := &options{
		workloads: []string{"cpu", "logs", "remote-write", "million-series", "perf", viewsWorkload, "one-row", "sparse", "floats", "churn", overloadWorkload, growthWorkload, lakeWorkload},
		systems:   []string{ingestd, victoriaMetrics, victoriaLogs, prometheus, postgres, duckDB, clickHouse},
		queries:   regexp.MustCompile(""),
	}
	subsetFlag(&o.workloads, "workloads")
	subsetFlag(&o.systems, "systems")
	flag.Func("queries", "run the queries whose names match this `regexp`; \"none\" matches none", func(s string) (err error) {
		o.queries, err = regexp.Compile(s)
		return err
	})
	flag.Float64Var(&o.scale, "scale", 1, "multiplies each workload's time span, and so its rows")
	flag.IntVar(&o.loads, "loads", 3, "timed loads of each workload")
	flag.IntVar(&o.runs, "runs", 7, "timed runs of each query")
	flag.IntVar(&o.threads, "threads", 2, "threads that each system may use")
	flag.DurationVar(&o.timeout, "timeout", time.Hour, "stop everything after this long")
	flag.StringVar(&o.logsSortKey, "logs-sort-key", "time", "sort key of the logs table in all SQL systems")
	flag.StringVar(&o.dir, "dir", "", "keep the data in this `folder`, and reuse what was generated or loaded into DuckDB and ClickHouse there")
	flag.BoolVar(&o.reuse, "reuse", false, "query what ingestd has in -dir, and measure no ingest")
	flag.StringVar(&o.peersDir, "peers-dir", "", "`folder` to install the peers in (default: ingestd-bench in the user's cache folder)")
	flag.StringVar(&o.binary, "binary", "", "run this ingestd `program` instead of building one")
	flag.StringVar(&o.flags, "flags", "", "more `flags` for ingestd serve, such as --pprof")
	flag.IntVar(&o.port, "port", 0, "ingestd's port on loopback (default: a free one)")
	flag.BoolVar(&o.printQueries, "print-queries", false, "print each system's SQL and stop")
	flag.BoolVar(&o.explain, "explain", false, "log ingestd's EXPLAIN ANALYZE of each query")
	flag.BoolVar(&o.conditions, "conditions", true, "also run ingestd's queries without the column cache, and during ingest")
	flag.StringVar(&o.files, "files", "", "compare the size of each data file in this `folder` with zstd -3")
	flag.StringVar(&o.chart, "chart", "", "draw the headline ratios in this SVG `file`")
	flag.Parse()
	return o
}

// subsetFlag defines a flag that narrows a list.
func subsetFlag(list *[]string, name string) {
	all := *list
	flag.Func(name, "a `list` from "+strings.Join(all, ",")+" (default: all)", func(s string) error {
		*list = nil
		for item := range strings.SplitSeq(s, ",") {
			i := slices.IndexFunc(all, func(known string) bool { return strings.EqualFold(known, item) })
			if i < 0 {
				return fmt.Errorf("%q is none of %s", item, strings.Join(all, ", "))
			}
			*list = append(*list, all[i])
		}
		return nil
	})
}

func (o *options) validate() error {
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flag.Arg(0))
	case o.scale < 0.001 || o.loads < 1 || o.runs < 1 || o.threads < 1:
		return errors.New("-scale must be at least 0.001, and -loads, -runs and -threads at least 1")
	case o.reuse && o.dir == "":
		return errors.New("-reuse needs -dir")
	default:
		return nil
	}
}

func main() {
	log.SetFlags(log.Ltime)
	if err := run(parseOptions()); err != nil {
		log.Fatal(err)
	}
}

func run(o *options) (err error) {
	if err := o.validate(); err != nil {
		return err
	}
	workloads := slices.DeleteFunc(append([]*workload{
		cpuWorkload(o.scale), logsWorkload(o.scale, o.logsSortKey), remoteWriteWorkload(o.scale), millionSeriesWorkload(o.scale),
		perfWorkload(o.scale), oneRowWorkload(o.scale),
	}, shapeWorkloads(o.scale)...), func(w *workload) bool { return !slices.Contains(o.workloads, w.name) })
	for _, w := range workloads {
		w.queries = slices.DeleteFunc(w.queries, func(q query) bool { return !o.queries.MatchString(q.name) })
		w.promQueries = slices.DeleteFunc(w.promQueries, func(q promQuery) bool { return !o.queries.MatchString(q.name) })
	}
	if o.printQueries {
		printQueries(o, workloads)
		return nil
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, o.timeout)
	defer cancel()
	if o.dir == "" {
		if o.dir, err = os.MkdirTemp("", "ingestd-bench"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(o.dir)) }()
	}
	if o.dir, err = filepath.Abs(o.dir); err != nil {
		return err
	}
	if err := install(ctx, o); err != nil {
		return err
	}

	r := report{options: o, conditioned: map[string]map[string]float64{}}
	for _, w := range workloads {
		if failure := r.measure(ctx, w); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", w.name, failure))
		}
	}
	if slices.Contains(o.workloads, viewsWorkload) && o.has(ingestd) && !o.reuse {
		if failure := r.measureViews(ctx); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", viewsWorkload, failure))
		}
	}
	if slices.Contains(o.workloads, overloadWorkload) && o.has(ingestd) && !o.reuse {
		if failure := r.measureOverload(ctx); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", overloadWorkload, failure))
		}
	}
	if slices.Contains(o.workloads, growthWorkload) && o.has(ingestd) && !o.reuse {
		err = errors.Join(err, r.measureGrowth(ctx))
	}
	if slices.Contains(o.workloads, lakeWorkload) && o.has(ingestd) && !o.reuse {
		err = errors.Join(err, r.measureLake(ctx))
	}
	if o.files != "" {
		err = errors.Join(err, r.measureFiles(ctx))
	}
	if o.chart != "" && err == nil {
		err = os.WriteFile(o.chart, []byte(chart(r.bars())), 0o644)
	}
	r.failed = err != nil
	fmt.Print(r.markdown())
	return err
}

func printQueries(o *options, workloads []*workload) {
	for _, w := range workloads {
		for _, q := range w.queries {
			for _, system := range sqlSystems {
				if o.has(system) {
					fmt.Printf("-- %s, %s\n%s;\n\n", q.name, system, q.in(system))
				}
			}
		}
	}
}
