package lake

import (
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"log/slog"
	"path/filepath"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
)

// stateFolder holds what a data folder remembers of its lake, as JSON files
// that are replaced whole. They hold no rows: losing one costs uploads.
type stateFolder struct {
	fs     vfs.FS
	dir    string
	logger *slog.Logger
}

type checkedJSON struct {
	Version int             `json:"version"`
	CRC     uint32          `json:"crc"`
	Content json.RawMessage `json:"content"`
}

const (
	stateVersion = 1
	stateSuffix  = ".json"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (s stateFolder) sub(name string) stateFolder {
	s.dir = filepath.Join(s.dir, name)
	return s
}

func (s stateFolder) path(name string) string { return filepath.Join(s.dir, name+stateSuffix) }

// load leaves value alone if the file is missing or damaged. It refuses a newer version, whose checksum it cannot judge.
func (s stateFolder) load(name string, value any) error {
	file, err := s.fs.Open(s.path(name))
	if err != nil {
		return diskFailure(ignoreMissing(err))
	}
	size, err := file.Size()
	text, readErr := io.ReadAll(io.NewSectionReader(file, 0, size))
	if err := errors.Join(err, readErr, file.Close()); err != nil {
		return diskFailure(err)
	}
	var stored checkedJSON
	err = json.Unmarshal(text, &stored) // fills the version even if another field has a new type
	if stored.Version > stateVersion {
		return fault.Unsupported.Errorf("%s has format version %d, and this ingestd reads version %d", s.path(name), stored.Version, stateVersion)
	}
	if err != nil || stored.Version != stateVersion || stored.CRC != crc32.Checksum(stored.Content, castagnoli) {
		s.logger.Warn("a damaged file is ignored", "file", s.path(name))
		return nil //nolint:nilerr // what it recorded can be found out again
	}
	return json.Unmarshal(stored.Content, value)
}

func (s stateFolder) save(name string, value any) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	text, err := json.Marshal(checkedJSON{stateVersion, crc32.Checksum(content, castagnoli), content})
	if err != nil {
		return err
	}
	draft := s.path(name) + ".new"
	file, err := s.create(draft)
	if err != nil {
		return err
	}
	return diskFailure(vfs.Install(s.fs, file, draft, s.path(name), func() error {
		_, err := file.Write(text)
		return err
	}))
}

// names lists the files that load can read.
func (s stateFolder) names() (names []string, _ error) {
	files, err := s.fs.List(s.dir)
	for _, file := range files {
		if name, ok := strings.CutSuffix(file, stateSuffix); ok {
			names = append(names, name)
		}
	}
	return names, diskFailure(ignoreMissing(err))
}

func (s stateFolder) remove(name string) error {
	return diskFailure(ignoreMissing(s.fs.Remove(s.path(name))))
}

// empty makes the folder, or removes what it holds.
func (s stateFolder) empty() error {
	if err := s.fs.MkdirAll(s.dir); err != nil {
		return diskFailure(err)
	}
	files, err := s.fs.List(s.dir)
	for _, file := range files {
		err = errors.Join(err, s.fs.Remove(filepath.Join(s.dir, file)))
	}
	return diskFailure(err)
}

// create makes a file in the folder, in place of any that a crash left.
func (s stateFolder) create(path string) (vfs.File, error) {
	if err := errors.Join(s.fs.MkdirAll(s.dir), ignoreMissing(s.fs.Remove(path))); err != nil {
		return nil, diskFailure(err)
	}
	file, err := s.fs.Create(path)
	return file, diskFailure(err)
}

func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func diskFailure(err error) error {
	if err == nil {
		return nil
	}
	return fault.DiskFailure.Errorf("the lake's files in the data folder: %w", err)
}
