package bucket

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/vfs"
)

// folder keeps each object as a file. Other programs read these, so only the
// umask limits their permissions.
type folder struct{ root string }

func openFolder(u *url.URL) (Bucket, error) {
	root := path.Clean(u.Path)
	if u.Host != "" || !path.IsAbs(root) || root == "/" {
		return nil, fmt.Errorf("the lake %q names no folder by its full path, as file:///srv/lake does", u)
	}
	return folder{filepath.FromSlash(root)}, nil
}

func (f folder) String() string { return "file://" + filepath.ToSlash(f.root) }

func (f folder) path(key string) string { return filepath.Join(f.root, filepath.FromSlash(key)) }

// on runs an operation on the file of a key.
func (f folder) on(ctx context.Context, operation, key string, run func(file string) error) error {
	err := errors.Join(ctx.Err(), checkKey(key))
	if err == nil {
		err = run(f.path(key))
	}
	return failed(operation, f, key, err)
}

func (f folder) Put(ctx context.Context, key string, r io.ReaderAt, size int64) (object Object, err error) {
	err = f.on(ctx, "write", key, func(file string) error {
		draft, err := createDraft(file)
		if err != nil {
			return err
		}
		var info fs.FileInfo
		err = vfs.Install(vfs.Disk, draft, draft.Name(), file, func() (err error) {
			info, err = fill(ctx, draft, r, size)
			return err
		})
		if err != nil {
			return err
		}
		object = describe(key, info)
		return f.syncFolders(key)
	})
	return object, err
}

// createDraft makes the file that is to replace another, and removes the
// drafts that crashes left of it. Readers of a lake skip names with a leading dot.
func createDraft(file string) (*os.File, error) {
	dir, name := filepath.Split(file)
	if err := os.MkdirAll(dir, 0o777); err != nil { //nolint:gosec // see folder
		return nil, err
	}
	names, err := vfs.Disk.List(dir)
	if err != nil {
		return nil, err
	}
	stem := fmt.Sprintf(".%016x-", xxh3.HashString(name))
	for _, old := range names {
		if strings.HasPrefix(old, stem) {
			if err := os.Remove(dir + old); err != nil {
				return nil, err
			}
		}
	}
	return os.OpenFile(dir+stem+rand.Text(), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666) //nolint:gosec // see folder
}

// fill writes a draft, syncs it and reads it back.
func fill(ctx context.Context, draft *os.File, r io.ReaderAt, size int64) (fs.FileInfo, error) {
	sent, stored := xxh3.New(), xxh3.New()
	if err := copyAll(ctx, io.MultiWriter(draft, sent), r, size); err != nil {
		return nil, err
	}
	if err := draft.Sync(); err != nil {
		return nil, err
	}
	if err := copyAll(ctx, stored, draft, size); err != nil {
		return nil, err
	}
	if sent.Sum128() != stored.Sum128() {
		return nil, errors.New("the file does not read back as it was written")
	}
	return draft.Stat()
}

// copyAll copies the first size bytes of r, unless ctx ends.
func copyAll(ctx context.Context, w io.Writer, r io.ReaderAt, size int64) error {
	const step = 4 << 20
	for off := int64(0); off < size; off += step {
		if err := ctx.Err(); err != nil {
			return err
		}
		n := min(step, size-off)
		if _, err := io.CopyN(w, io.NewSectionReader(r, off, n), n); err != nil {
			return err
		}
	}
	return nil
}

// syncFolders makes the name of every folder on the way to a key durable, the root's too.
func (f folder) syncFolders(key string) error {
	for dir := filepath.Dir(f.path(key)); dir != f.root; {
		dir = filepath.Dir(dir)
		if err := vfs.Disk.SyncDir(dir); err != nil {
			return err
		}
	}
	if err := vfs.Disk.SyncDir(filepath.Dir(f.root)); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil // the root was made by someone with more rights
}

func describe(key string, info fs.FileInfo) Object {
	etag := fmt.Sprintf("%x-%x", info.ModTime().UnixNano(), info.Size())
	return Object{Key: key, Size: info.Size(), ETag: etag, Modified: info.ModTime()}
}

func (f folder) ReadAt(ctx context.Context, key string, p []byte, off int64) error {
	return f.on(ctx, "read", key, func(name string) error {
		file, err := vfs.Disk.Open(name)
		if err != nil {
			return absent(err)
		}
		if _, err = file.ReadAt(p, off); errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		return errors.Join(err, file.Close())
	})
}

func (f folder) Stat(ctx context.Context, key string) (object Object, err error) {
	err = f.on(ctx, "look up", key, func(file string) error {
		info, err := os.Stat(file)
		if err != nil {
			return absent(err)
		}
		if info.IsDir() {
			return ErrNotFound
		}
		object = describe(key, info)
		return nil
	})
	return object, err
}

func absent(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotFound
	}
	return err
}

func (f folder) List(ctx context.Context, prefix string, each func(Object) error) error {
	return fs.WalkDir(os.DirFS(f.root), path.Dir(prefix), func(key string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		switch {
		case err != nil:
		case ctx.Err() != nil:
			err = ctx.Err()
		case entry.IsDir():
			if key != "." && !strings.HasPrefix(key, prefix) && !strings.HasPrefix(prefix, key+"/") {
				return fs.SkipDir
			}
		case strings.HasPrefix(key, prefix) && checkKey(key) == nil:
			if info, err = entry.Info(); err == nil {
				return each(describe(key, info))
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // never made, or deleted meanwhile
		}
		return failed("list", f, prefix, err)
	})
}

func (f folder) Delete(ctx context.Context, key string) error {
	return f.on(ctx, "delete", key, func(file string) error {
		err := os.Remove(file)
		if err == nil {
			err = vfs.Disk.SyncDir(filepath.Dir(file))
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		// Folders that are left empty go too, as they do in S3.
		for dir := filepath.Dir(file); dir != f.root && os.Remove(dir) == nil; {
			dir = filepath.Dir(dir)
		}
		return nil
	})
}
