package store

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vfs"
)

// A repair builds a new catalog, log and segments in repairFolder/new, and then
// writes its report. Up to there the data folder is untouched. From there on it
// only renames, and can be taken up again wherever it was cut off.
const (
	newFolder    = "new"
	reportName   = "report.txt"
	asidePattern = "set-aside-20060102T150405.000Z"
)

// Repaired is what Repair did.
type Repaired struct {
	// Account says what was damaged, and what was lost or may have changed, a line each.
	Account string
	// Aside is the folder that holds the replaced files and the account. It is empty if nothing was damaged.
	Aside string
}

// Repair makes a sound data folder of a damaged one that no daemon has open. It
// keeps every row that can be read and understood, and deletes no file of it.
func Repair(c Config) (_ Repaired, err error) {
	s := offline(c)
	staging := filepath.Join(s.dir, repairFolder)
	if _, err := os.Stat(filepath.Join(staging, reportName)); err == nil {
		return s.finishRepair()
	}
	contents, release, err := s.inspect()
	if err != nil {
		return Repaired{}, err
	}
	defer func() { err = errors.Join(err, release()) }()
	if err := os.RemoveAll(staging); err != nil {
		return Repaired{}, err
	}
	report, err := offline(c).check(contents, s.logger)
	if err != nil || len(report.Damage) == 0 {
		return Repaired{}, err
	}
	c.Dir = filepath.Join(staging, newFolder)
	account, err := salvageInto(offline(c), s, contents, report.Damage)
	if err == nil {
		err = s.writeReport(filepath.Join(staging, reportName), account)
	}
	if err != nil {
		return Repaired{}, errors.Join(fmt.Errorf("nothing was changed: %w", err), os.RemoveAll(staging))
	}
	return s.finishRepair()
}

// offline returns a store with just enough to open and write segments.
func offline(c Config) *Store {
	objects := newObjectReader(c.Objects, 0)
	objects.missingIsDamage = true
	return &Store{
		fs: cmp.Or(c.FS, vfs.Disk), dir: c.Dir, logger: slog.New(slog.DiscardHandler),
		objects: objects, receipts: map[catalog.ReceiptKey]*catalog.Receipt{},
	}
}

func (s *Store) writeReport(path, account string) error {
	file, err := s.fs.Create(path + draftSuffix)
	if err != nil {
		return err
	}
	_, err = io.WriteString(file, account)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return s.move(path+draftSuffix, path)
}

// move renames durably. What is missing has been moved before, or was lost.
func (s *Store) move(from, to string) error {
	if _, err := os.Lstat(from); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err := s.fs.MkdirAll(filepath.Dir(to)); err != nil {
		return err
	}
	if err := s.fs.Rename(from, to); err != nil {
		return err
	}
	return errors.Join(s.fs.SyncDir(filepath.Dir(to)), s.fs.SyncDir(filepath.Dir(from)))
}

func (s *Store) finishRepair() (Repaired, error) {
	staging := filepath.Join(s.dir, repairFolder)
	account, err := os.ReadFile(filepath.Join(staging, reportName))
	if err == nil {
		err = s.swapIn(staging)
	}
	if err == nil {
		err = s.setAsideUnused(staging)
	}
	aside := filepath.Join(s.dir, time.Now().UTC().Format(asidePattern))
	if err == nil {
		err = s.move(staging, aside)
	}
	if err != nil {
		return Repaired{}, fmt.Errorf("the repair did not finish, and must be run again: %w", err)
	}
	return Repaired{string(account), aside}, nil
}

// swapIn moves the new files into the data folder, and the old ones of their names out of it.
func (s *Store) swapIn(staging string) error {
	fresh := filepath.Join(staging, newFolder)
	parts := []string{logFolder, catalogFile}
	names, err := s.segmentNames(fresh)
	if err != nil {
		return err
	}
	for _, name := range names {
		parts = append(parts, filepath.Join(segmentFolder, name))
	}
	for _, part := range parts {
		if _, err := os.Stat(filepath.Join(fresh, part)); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := s.move(filepath.Join(s.dir, part), filepath.Join(staging, part)); err != nil {
			return err
		}
		if err := s.move(filepath.Join(fresh, part), filepath.Join(s.dir, part)); err != nil {
			return err
		}
	}
	return os.RemoveAll(fresh) // only empty folders are left
}

// setAsideUnused takes out the files that the next start would delete.
func (s *Store) setAsideUnused(staging string) (err error) {
	contents, release, err := s.inspect()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, release()) }()
	used := map[SourceID]bool{}
	for _, e := range contents.Entries {
		for _, stored := range e.Segments {
			used[stored.ID] = true
		}
	}
	names, err := s.segmentNames(s.dir)
	for _, name := range names {
		if id, _ := segmentID(name); !used[id] && err == nil {
			err = s.move(filepath.Join(s.segmentDir(), name), filepath.Join(staging, segmentFolder, name))
		}
	}
	return err
}

// segmentNames lists the segments and stubs of a data folder.
func (s *Store) segmentNames(dir string) ([]string, error) {
	names, err := s.fs.List(filepath.Join(dir, segmentFolder))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return slices.DeleteFunc(names, func(name string) bool { _, ok := segmentID(name); return !ok }), err
}

// segmentID returns the ID in the name of a segment or a stub.
func segmentID(name string) (SourceID, bool) {
	if digits, ok := strings.CutSuffix(name, segmentSuffix); ok {
		name = digits + stubSuffix
	}
	return stubID(name)
}
