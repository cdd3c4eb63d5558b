package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/internal/backup"
	"github.com/ingestd/ingestd/internal/vfs"
)

const fileBufferBytes = 1 << 20

type backupCommand struct {
	File       string `arg:"" help:"Archive to write. An older one is replaced only by a whole new one."`
	SkipTiered bool   `help:"Leave tiered segments out. The restored folder then needs them in the lake."`
	daemonFlags
}

func (c *backupCommand) Run() error { return interruptible(c.write) }

func (c *backupCommand) write(ctx context.Context) error {
	if info, err := os.Stat(c.File); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not an ordinary file", c.File)
	}
	draft, err := os.CreateTemp(filepath.Dir(c.File), filepath.Base(c.File)+".*.part")
	if err != nil {
		return err
	}
	var size int64
	err = vfs.Install(vfs.Disk, draft, draft.Name(), c.File, func() (err error) {
		if err = c.download(ctx, draft); err == nil {
			size, err = draft.Seek(0, io.SeekCurrent)
		}
		return err
	})
	if err != nil {
		return err
	}
	_, err = fmt.Printf("wrote %s to %s\n", humanize.IBytes(uint64(size)), c.File)
	return err
}

func (c *backupCommand) download(ctx context.Context, to io.Writer) (err error) {
	daemon, err := c.daemon()
	if err != nil {
		return err
	}
	response, err := daemon.Send(ctx, fmt.Sprint("/v1/backup?skip_tiered=", c.SkipTiered), nil, nil)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, response.Body.Close()) }()
	progress, file := newProgress("backup", response.ContentLength), bufio.NewWriterSize(to, fileBufferBytes)
	archive := io.TeeReader(response.Body, io.MultiWriter(file, progress))
	if err = backup.Verify(archive); err == nil {
		_, err = io.Copy(io.Discard, archive) // tar's padding
	}
	// A failed write is the cause of whatever else went wrong.
	if writeErr := file.Flush(); writeErr != nil {
		err = writeErr
	}
	return errors.Join(err, progress.Exit())
}

type restoreCommand struct {
	File string `arg:"" help:"Archive from ingestd backup."`
	folderFlags
}

func (c *restoreCommand) Run() (err error) {
	archive, err := os.Open(c.File)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, archive.Close()) }()
	size := int64(-1)
	if info, err := archive.Stat(); err == nil && info.Size() > 0 {
		size = info.Size()
	}
	progress := newProgress("restore", size)
	report, err := backup.Restore(bufio.NewReaderSize(io.TeeReader(archive, progress), fileBufferBytes), c.Data)
	if err = errors.Join(err, progress.Exit()); err != nil {
		return err
	}
	if len(report.Damage) > 0 {
		return fmt.Errorf("%s is restored, but was damaged before it was backed up:\n%w\nuse an older backup, or run `ingestd check --repair --data %[1]s`",
			c.Data, errors.Join(report.Damage...))
	}
	_, err = fmt.Printf("restored %s: %s\n", c.Data, summarize(report))
	return err
}
