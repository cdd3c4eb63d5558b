package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/ingestd/ingestd/internal/client/load"
)

type importCommand struct {
	Table string   `arg:"" help:"Table to fill. It is made if need be. Line protocol and Prometheus text name their own."`
	Files []string `arg:"" name:"file" help:"JSON, CSV, TSV, log text, Parquet, line protocol or Prometheus text, also as gzip or zstd. - is standard input."`
	daemonFlags
	Ingest ingestFlags `embed:"" group:"Reading the files (detected unless given)"`

	Again     bool          `group:"Repeating" help:"Store the rows even if the same file was imported in the last 24 hours."`
	RunName   string        `group:"Repeating" name:"run" placeholder:"NAME" help:"As --again, but once for each name, so that it can be resumed."`
	FromPiece int           `group:"Repeating" placeholder:"N" help:"Leave out the pieces before this one, as an error has advised."`
	PieceSize *size         `group:"Repeating" placeholder:"SIZE" help:"Bytes of the file for each request. Default: 4MiB, or half of the daemon's --max-body."`
	RetryFor  time.Duration `group:"Repeating" default:"5m" help:"How long to keep sending a piece while the daemon is busy or away."`
}

// ingestFlags are the parameters of the ingest route.
type ingestFlags struct {
	Format     string `placeholder:"NAME" help:"json, csv, tsv, log, parquet, lp (line protocol) or prom (Prometheus text)."`
	Time       string `placeholder:"COLUMN" help:"The time column; A,B joins two; none takes the arrival time."`
	TimeFormat string `placeholder:"FORMAT" help:"dmy, mdy, ymd, unix, unix_ms, excel, or a pattern such as '%d/%m/%Y %H:%M'."`
	TZ         string `placeholder:"ZONE" help:"Zone of times that name none. Default: UTC."`
	Precision  string `placeholder:"UNIT" help:"Unit of epoch times: s, ms, us or ns."`
	Types      string `placeholder:"A:TYPE,..." help:"Types of new columns: text, bigint, double, boolean or timestamptz."`
	SortKey    string `placeholder:"A,B" help:"Columns by which a new table is sorted."`
	UniqueKey  string `placeholder:"A,B" help:"Columns of a new table's key. A row replaces an older one with the same."`
	OnError    string `placeholder:"abort|skip" help:"At a bad row, stop (the default), or put it in system.rejects."`
	Records    string `placeholder:"PATH" help:"JSON: the dotted path of the array of rows in a document."`
	Delimiter  string `placeholder:"CHAR" help:"CSV: one character, or tab."`
	Decimal    string `placeholder:"point|comma" help:"CSV: the decimal mark."`
	SkipRows   string `placeholder:"N" help:"CSV: lines above the header."`
	ShortRows  string `placeholder:"bad|pad" help:"CSV: a row with too few cells is bad (the default), or its last cells are empty."`
	Header     *bool  `negatable:"" help:"CSV: whether the first line names the columns."`
	Encoding   string `placeholder:"NAME" help:"A character encoding such as windows-1251."`
	DryRun     bool   `help:"Show the columns and the first rows, check all rows, and store nothing."`
}

func (f *ingestFlags) params() url.Values {
	given := map[string]string{
		"format": f.Format, "time": f.Time, "time_format": f.TimeFormat, "tz": f.TZ, "precision": f.Precision,
		"sort_key": f.SortKey, "unique_key": f.UniqueKey, "on_error": f.OnError, "records": f.Records,
		"delimiter": f.Delimiter, "decimal": f.Decimal, "skip_rows": f.SkipRows, "encoding": f.Encoding,
		"types": f.Types, "short_rows": f.ShortRows,
	}
	if f.Header != nil {
		given["header"] = fmt.Sprint(*f.Header)
	}
	if f.DryRun {
		given["dry_run"] = "true"
	}
	params := url.Values{}
	for name, value := range given {
		if value != "" {
			params.Set(name, value)
		}
	}
	return params
}

func (*importCommand) Help() string {
	return `If an import is interrupted, run the same command again within 24 hours: no row is stored twice.

Examples:

	ingestd import readings readings.csv
	ingestd import logs /var/log/app/*.log.gz --on-error skip
	ingestd import sales export.csv --dry-run --tz Europe/Berlin
	curl -s localhost:9000/events.json | ingestd import events -`
}

// Validate is called by the parser of the command line.
func (c *importCommand) Validate() error {
	switch {
	case namesFile(c.Table):
		return fmt.Errorf("%s is a file, but the table comes first: ingestd import TABLE FILE", c.Table)
	case c.PieceSize != nil && (*c.PieceSize < 1 || *c.PieceSize > 128<<20):
		return errors.New("--piece-size must be between 1 B and 128 MiB")
	case c.FromPiece < 0 || c.FromPiece > 0 && len(c.Files) > 1:
		return errors.New("--from-piece takes a number from 1, and one file")
	}
	return nil
}

// namesFile catches "ingestd import *.csv", which would take the first file for the table and leave it out.
func namesFile(table string) bool {
	info, err := os.Stat(table)
	return err == nil && info.Mode().IsRegular() && strings.ContainsAny(table, `./\`)
}

func (c *importCommand) Run() error {
	daemon, err := c.daemon()
	if err != nil {
		return err
	}
	job := load.Import{
		Daemon: daemon, Table: c.Table, Params: c.Ingest.params(), Sizes: load.DefaultSizes,
		Run: c.RunName, FromPiece: c.FromPiece, RetryFor: c.RetryFor,
	}
	if c.Again && job.Run == "" {
		job.Run = strings.ToLower(rand.Text()[:10])
		fmt.Fprintf(os.Stderr, "If this is interrupted, go on with --run %s\n", job.Run)
	}
	return interruptible(func(ctx context.Context) error {
		if err := job.Prepare(ctx, c.Files); err != nil {
			return err
		}
		if c.PieceSize != nil {
			job.Sizes.Piece = int(*c.PieceSize)
		}
		for _, path := range c.Files {
			progress := &importProgress{name: load.Name(path)}
			job.Observer = progress
			report, err := job.File(ctx, path, os.Stdin)
			if progress.clear(); err == nil {
				err = job.Print(os.Stdout, path, report)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// importProgress draws on standard error, whose failures have nowhere to go.
type importProgress struct {
	name string
	bar  *progressbar.ProgressBar
}

func (p *importProgress) Begin(pass string, total int64) {
	p.clear()
	p.bar = newProgress(pass+" "+p.name, total)
}

func (p *importProgress) Advance(done int64) { _ = p.bar.Set64(done) }

func (p *importProgress) Warn(text string) {
	p.clear()
	fmt.Fprintf(os.Stderr, "%s: warning: %s\n", p.name, text)
}

func (p *importProgress) clear() {
	if p.bar != nil && isTerminal(os.Stderr) {
		_ = p.bar.Clear()
	}
}
