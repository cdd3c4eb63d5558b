// Package bucket puts object storage behind an interface: a prefix of an
// S3-compatible bucket, or a folder.
//
// Invariants: a reader sees an object whole or not at all; a Put that succeeds
// has stored exactly its bytes, durably; and nothing is asked of any host but
// the configured endpoint, unless Options.InstanceRole says so.
package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"time"
)

// ErrNotFound is in the chain of an error about an object that does not exist.
var ErrNotFound = errors.New("no such object")

// Object describes a stored object.
type Object struct {
	Key      string
	Size     int64
	ETag     string    // opaque; differs if the bytes do
	Modified time.Time // by the store's clock; Put may leave it zero
}

// Bucket holds objects under keys: paths with slashes, no part of which is
// empty or starts with a dot. It is safe for concurrent use, and its errors
// name the object's URL.
type Bucket interface {
	// Put stores the first size bytes of r, replacing any object atomically.
	// After a failure the key holds either the old object or the new one.
	Put(ctx context.Context, key string, r io.ReaderAt, size int64) (Object, error)
	// ReadAt fills p from offset off of an object, or fails.
	ReadAt(ctx context.Context, key string, p []byte, off int64) error
	Stat(ctx context.Context, key string) (Object, error)
	// List visits, in no set order, each object whose key starts with prefix.
	// It stops at the first error of each, and returns it.
	List(ctx context.Context, prefix string, each func(Object) error) error
	// Delete removes an object. That there is none is no error.
	Delete(ctx context.Context, key string) error
	// String returns the bucket's URL, which holds no secret.
	String() string
}

// Options adjust an S3 bucket. The zero value holds the defaults.
type Options struct {
	// Getenv supplies the AWS_* variables; nil means os.Getenv.
	Getenv func(name string) string
	// InstanceRole takes the keys from the role of the machine, the container
	// or the service account, by asking its metadata service.
	InstanceRole bool
	// StallTimeout fails a request that moves no byte for this long; 0 means 20 s.
	StallTimeout time.Duration
	// Attempts is how often one request is tried; 0 means 3.
	Attempts int
	// PartSize is the size above which objects go in parts; 0 means 32 MiB.
	PartSize int64
}

// Open returns the bucket at s3://bucket/prefix or file:///folder. It checks
// the settings and makes no request.
func Open(location string, options Options) (Bucket, error) {
	u, err := url.Parse(location)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the lake's location is no URL: %w", errors.Unwrap(err))
	case u.User != nil || u.RawQuery != "" || u.Fragment != "":
		return nil, errors.New("the lake's URL takes no keys and no options: set them in AWS_* variables")
	case u.Scheme == "s3":
		return openS3(u, options)
	case u.Scheme == "file":
		return openFolder(u)
	}
	return nil, fmt.Errorf("the lake %q is neither s3://bucket/prefix nor file:///folder", location)
}

// Get returns the whole of an object that holds at most limit bytes.
func Get(ctx context.Context, b Bucket, key string, limit int64) ([]byte, error) {
	object, err := b.Stat(ctx, key)
	if err != nil {
		return nil, err
	}
	if object.Size < 0 || object.Size > limit {
		return nil, failed("read", b, key, fmt.Errorf("it has %d bytes, and may have %d", object.Size, limit))
	}
	data := make([]byte, object.Size)
	return data, b.ReadAt(ctx, key, data, 0)
}

// checkKey refuses what a folder could not hold, or would hold elsewhere.
func checkKey(key string) error {
	if !fs.ValidPath(key) {
		return errors.New("the key is no relative path")
	}
	for i := range len(key) {
		if key[i] == '.' && (i == 0 || key[i-1] == '/') {
			return errors.New("a part of the key starts with a dot")
		}
	}
	return nil
}

// failed names the operation and the object in err, unless it is nil.
func failed(operation string, b Bucket, key string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %s/%s: %w", operation, b, key, err)
}
