package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/lake"
	"github.com/ingestd/ingestd/lake/bucket"
)

type checkCommand struct {
	Repair           bool   `help:"Save what can be saved of a damaged folder, set the rest aside, and say what was lost."`
	Lake             string `placeholder:"URL" help:"Also read the tiered segments from this lake."`
	LakeInstanceRole bool   `help:"Ask the cloud's metadata service for S3's keys."`
	folderFlags
}

func (c *checkCommand) Run() (err error) {
	logger, config := slog.New(slog.NewTextHandler(os.Stderr, nil)), store.Config{Dir: c.Data}
	if c.Lake != "" {
		if config.Objects, err = c.openLake(logger); err != nil {
			return err
		}
	}
	if c.Repair {
		if err := repair(config); err != nil {
			return err
		}
	}
	report, err := store.Check(c.Data, config.Objects, logger)
	if err != nil {
		return err
	}
	if len(report.Damage) > 0 {
		return fmt.Errorf("%s is damaged:\n%w\nrestore a backup, or run this again with --repair", c.Data, errors.Join(report.Damage...))
	}
	_, err = fmt.Printf("%s is sound: %s\n", c.Data, summarize(report))
	return err
}

func (c *checkCommand) openLake(logger *slog.Logger) (store.Objects, error) {
	b, err := bucket.Open(c.Lake, bucket.Options{InstanceRole: c.LakeInstanceRole})
	if err != nil {
		return nil, err
	}
	l, err := lake.New(lake.Config{Bucket: b}, nil, c.Data, logger)
	if err != nil {
		return nil, err
	}
	return l.Segments(), l.Exists(context.Background())
}

// repair mends a data folder if it is damaged, and prints what that has cost.
func repair(c store.Config) error {
	repaired, err := store.Repair(c)
	if err != nil || repaired.Aside == "" {
		return err
	}
	_, err = fmt.Printf("%sthe replaced files and this report are in %s\n", repaired.Account, repaired.Aside)
	return err
}

func summarize(r store.Report) string {
	summary := fmt.Sprintf("%s rows (tables: %d; segments: %d, %s)", humanize.Comma(r.Rows), r.Tables, r.Segments, humanize.IBytes(uint64(r.Bytes)))
	if r.Unread > 0 {
		summary += fmt.Sprintf("; %d of the segments are in the lake, and only `ingestd check --lake` reads them", r.Unread)
	}
	return summary
}
