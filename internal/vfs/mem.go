package vfs

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
)

// Op is an operation that a Mem's hook can see and fail.
type Op string

// The operations.
const (
	OpCreate  Op = "create"
	OpRead    Op = "read"
	OpWrite   Op = "write"
	OpSync    Op = "sync"
	OpRename  Op = "rename"
	OpRemove  Op = "remove" // of a file, or of its end
	OpSyncDir Op = "syncdir"
)

// Hook runs before an operation, which fails if it returns an error. It may call Crash.
type Hook func(op Op, path string) error

// ErrSkip makes a sync succeed without saving anything, if a Hook returns it.
var ErrSkip = errors.New("the sync is left out")

// Mem is a file system in memory that knows what a power cut would leave.
type Mem struct {
	hook atomic.Pointer[Hook]

	mu      sync.Mutex
	dirs    map[string]bool // false until the SyncDir of their parent
	names   map[string]*inode
	durable map[string]*inode // names as of the last SyncDir of their folder

	capacity, reserved int64
}

type inode struct {
	data   []byte
	synced int
	// lost lists the ranges of failed syncs. As on Linux they stay readable,
	// and a later sync succeeds without saving them.
	lost [][2]int
	// former has been overwritten since the last sync, and stuck before one that failed.
	former, stuck sectors
}

// NewMem returns an empty file system.
func NewMem() *Mem {
	return &Mem{
		dirs:  map[string]bool{".": true, "/": true},
		names: map[string]*inode{}, durable: map[string]*inode{},
	}
}

// SetHook replaces the hook; nil removes it.
func (m *Mem) SetHook(hook Hook) { m.hook.Store(&hook) }

// Crash returns what a power cut would leave: all that was synced, and a
// random part of the rest, or none of it if random is nil. m lives on.
func (m *Mem) Crash(random *rand.Rand) *Mem {
	m.mu.Lock()
	defer m.mu.Unlock()
	after := NewMem()
	for _, dir := range slices.Sorted(maps.Keys(m.dirs)) { // parents first
		if after.dirs[filepath.Dir(dir)] && (m.dirs[dir] || random != nil && random.IntN(2) == 0) {
			after.dirs[dir] = true
		}
	}
	paths := slices.AppendSeq(slices.Collect(maps.Keys(m.names)), maps.Keys(m.durable))
	slices.Sort(paths)
	for _, path := range slices.Compact(paths) {
		node := m.durable[path]
		if random != nil && random.IntN(2) == 0 {
			node = m.names[path]
		}
		if node != nil && after.dirs[filepath.Dir(path)] {
			after.names[path] = node.crash(random)
		}
	}
	after.durable = maps.Clone(after.names)
	return after
}

// Clone returns what the death of the process would leave: everything, and
// no more of it synced. m lives on.
func (m *Mem) Clone() *Mem {
	m.mu.Lock()
	defer m.mu.Unlock()
	copies := map[*inode]*inode{}
	clone := func(names map[string]*inode) map[string]*inode {
		names = maps.Clone(names)
		for path, n := range names {
			if copies[n] == nil {
				copies[n] = &inode{slices.Clone(n.data), n.synced, slices.Clone(n.lost), maps.Clone(n.former), maps.Clone(n.stuck)}
			}
			names[path] = copies[n]
		}
		return names
	}
	return &Mem{dirs: maps.Clone(m.dirs), names: clone(m.names), durable: clone(m.durable), capacity: m.capacity}
}

func (m *Mem) hasDir(dir string) bool {
	_, ok := m.dirs[dir]
	return ok
}

func (n *inode) crash(random *rand.Rand) *inode {
	size := n.synced
	if random != nil {
		size = min(len(n.data), size+random.IntN(2*(len(n.data)-size)+1))
	}
	data := slices.Clone(n.data[:size])
	for lo := n.synced; lo < size; {
		hi := min(size, (lo/sectorBytes+1)*sectorBytes)
		if random.IntN(4) == 0 {
			clear(data[lo:hi])
		}
		lo = hi
	}
	for _, lost := range n.lost {
		if random == nil || random.IntN(2) == 0 {
			clear(data[min(lost[0], size):min(lost[1], size)])
		}
	}
	n.former.restore(data, random)
	n.stuck.restore(data, random)
	return &inode{data: data, synced: size}
}

func (m *Mem) intercept(op Op, path string) error {
	if hook := m.hook.Load(); hook != nil && *hook != nil {
		return pathError(op, path, (*hook)(op, path))
	}
	return nil
}

// change runs an operation on the names, unless the hook fails it.
func (m *Mem) change(op Op, path string, run func(path string) error) error {
	if err := m.intercept(op, path); errors.Is(err, ErrSkip) {
		return nil
	} else if err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return pathError(op, path, run(filepath.Clean(path)))
}

// Create implements FS.
func (m *Mem) Create(path string) (File, error) {
	node := new(inode)
	err := m.change(OpCreate, path, func(path string) error {
		switch {
		case !m.hasDir(filepath.Dir(path)):
			return fs.ErrNotExist
		case m.names[path] != nil:
			return fs.ErrExist
		}
		m.names[path] = node
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &memFile{fs: m, path: path, node: node, writable: true}, nil
}

// Open implements FS.
func (m *Mem) Open(path string) (File, error) { return m.open(path, false) }

// Reuse implements FS.
func (m *Mem) Reuse(path string) (File, error) {
	if err := m.intercept(OpCreate, path); err != nil {
		return nil, err
	}
	return m.open(path, true)
}

func (m *Mem) open(path string, writable bool) (File, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	node := m.names[filepath.Clean(path)]
	if node == nil {
		return nil, pathError("open", path, fs.ErrNotExist)
	}
	return &memFile{fs: m, path: path, node: node, writable: writable}, nil
}

// Rename implements FS.
func (m *Mem) Rename(from, to string) error {
	return m.change(OpRename, from, func(from string) error {
		node, err := m.unlink(from)
		if err == nil {
			m.names[filepath.Clean(to)] = node
		}
		return err
	})
}

// Remove implements FS.
func (m *Mem) Remove(path string) error {
	return m.change(OpRemove, path, func(path string) error {
		if m.hasDir(path) {
			delete(m.dirs, path)
			return nil
		}
		_, err := m.unlink(path)
		return err
	})
}

// Truncate implements FS.
func (m *Mem) Truncate(path string, size int64) error {
	return m.change(OpRemove, path, func(path string) error {
		node := m.names[path]
		if node == nil {
			return fs.ErrNotExist
		}
		node.data = node.data[:min(int(size), len(node.data))]
		node.synced = min(node.synced, len(node.data))
		return nil
	})
}

func (m *Mem) unlink(path string) (*inode, error) {
	node := m.names[path]
	if node == nil {
		return nil, fs.ErrNotExist
	}
	delete(m.names, path)
	return node, nil
}

// MkdirAll implements FS.
func (m *Mem) MkdirAll(dir string) error { return makeDirs(m, filepath.Clean(dir), m.mkdir) }

func (m *Mem) mkdir(dir string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.hasDir(dir):
		return fs.ErrExist
	case !m.hasDir(filepath.Dir(dir)):
		return fs.ErrNotExist
	}
	m.dirs[dir] = false
	return nil
}

// List implements FS. It leaves out folders.
func (m *Mem) List(dir string) ([]string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if dir = filepath.Clean(dir); !m.hasDir(dir) {
		return nil, pathError("list", dir, fs.ErrNotExist)
	}
	var names []string
	for path := range m.names {
		if filepath.Dir(path) == dir {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names, nil
}

// SyncDir implements FS.
func (m *Mem) SyncDir(dir string) error {
	return m.change(OpSyncDir, dir, func(dir string) error {
		maps.DeleteFunc(m.durable, func(path string, _ *inode) bool { return filepath.Dir(path) == dir })
		for path := range m.dirs {
			m.dirs[path] = m.dirs[path] || filepath.Dir(path) == dir
		}
		for path, node := range m.names {
			if filepath.Dir(path) == dir {
				m.durable[path] = node
			}
		}
		return nil
	})
}

type memFile struct {
	fs       *Mem
	path     string
	node     *inode
	writable bool
	closed   bool
}

// access runs an operation on an open file, and tells it whether the hook failed it.
func (f *memFile) access(op Op, run func(injected error) error) error {
	injected := f.fs.intercept(op, f.path)
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	if f.closed {
		return pathError(op, f.path, fs.ErrClosed)
	}
	return run(injected)
}

func (f *memFile) Write(p []byte) (int, error) { return f.WriteAt(p, math.MaxInt64) }

func (f *memFile) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.access(OpWrite, func(injected error) error {
		at := int(min(offset, int64(len(f.node.data))))
		over := min(len(p), len(f.node.data)-at)
		if !f.writable {
			return pathError(OpWrite, f.path, fs.ErrPermission)
		}
		if n = len(p); injected != nil {
			n /= 2
		} else if free := f.fs.free(); int64(n-over) > free {
			n, injected = over+int(free), pathError(OpWrite, f.path, syscall.ENOSPC)
		}
		if over = min(over, n); over > 0 {
			f.node.overwrite(p[:over], at)
		}
		f.node.data = append(f.node.data, p[over:n]...)
		return injected
	})
	return n, err
}

func (f *memFile) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.access(OpRead, func(injected error) error {
		if injected != nil {
			return injected
		}
		if offset < 0 {
			return pathError(OpRead, f.path, fs.ErrInvalid)
		}
		if n = copy(p, f.node.data[min(offset, int64(len(f.node.data))):]); n < len(p) {
			return io.EOF
		}
		return nil
	})
	return n, err
}

func (f *memFile) Sync() error {
	return f.access(OpSync, func(injected error) error {
		if errors.Is(injected, ErrSkip) {
			return nil
		}
		if injected != nil {
			f.node.lost = append(f.node.lost, [2]int{f.node.synced, len(f.node.data)})
			f.node.stuck = f.node.former
		}
		f.node.synced, f.node.former = len(f.node.data), nil
		return injected
	})
}

func (f *memFile) Size() (int64, error) {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	return int64(len(f.node.data)), nil
}

func (f *memFile) Close() error {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	if f.closed {
		return pathError("close", f.path, fs.ErrClosed)
	}
	f.closed = true
	return nil
}
