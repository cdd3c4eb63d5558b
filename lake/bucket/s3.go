package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/minio/minio-go/v7"
)

// s3 is a prefix of a bucket in an S3-compatible store.
type s3 struct {
	client   *minio.Core
	name     string
	prefix   string // empty, or ends in a slash
	partSize int64
}

func (s *s3) String() string { return strings.TrimSuffix("s3://"+s.name+"/"+s.prefix, "/") }

// on runs an operation on the object of a key.
func (s *s3) on(operation, key string, run func(object string) error) error {
	err := checkKey(key)
	if err == nil {
		err = run(s.prefix + key)
	}
	if reply, ok := errors.AsType[minio.ErrorResponse](err); ok && reply.Code == minio.NoSuchKey {
		err = ErrNotFound
	}
	return failed(operation, s, key, err)
}

func (s *s3) ReadAt(ctx context.Context, key string, p []byte, off int64) error {
	if len(p) == 0 {
		return nil // a range cannot be empty
	}
	return s.on("read", key, func(object string) error {
		last := off + int64(len(p)) - 1
		var options minio.GetObjectOptions
		if err := options.SetRange(off, last); err != nil {
			return err
		}
		body, _, header, err := s.client.GetObject(ctx, s.name, object, options)
		if err != nil {
			return err
		}
		// A store that ignores the range sends the object from its start.
		if got := header.Get("Content-Range"); (got != "" || off > 0) && !strings.HasPrefix(got, fmt.Sprintf("bytes %d-%d/", off, last)) {
			err = fmt.Errorf("asked for bytes %d-%d, and got the range %q", off, last, got)
		} else {
			_, err = io.ReadFull(body, p)
		}
		return errors.Join(err, body.Close())
	})
}

func (s *s3) Stat(ctx context.Context, key string) (found Object, err error) {
	err = s.on("look up", key, func(object string) error {
		info, err := s.client.StatObject(ctx, s.name, object, minio.StatObjectOptions{})
		found = Object{Key: key, Size: info.Size, ETag: info.ETag, Modified: info.LastModified}
		return err
	})
	return found, err
}

func (s *s3) List(ctx context.Context, prefix string, each func(Object) error) error {
	for info := range s.client.ListObjectsIter(ctx, s.name, minio.ListObjectsOptions{Prefix: s.prefix + prefix, Recursive: true}) {
		if info.Err != nil {
			return failed("list", s, prefix, info.Err)
		}
		key := strings.TrimPrefix(info.Key, s.prefix)
		if checkKey(key) != nil {
			continue // such as the marker that a console makes for a folder
		}
		if err := each(Object{Key: key, Size: info.Size, ETag: strings.Trim(info.ETag, `"`), Modified: info.LastModified}); err != nil {
			return err
		}
	}
	return failed("list", s, prefix, ctx.Err()) // a cancelled listing just ends
}

func (s *s3) Delete(ctx context.Context, key string) error {
	err := s.on("delete", key, func(object string) error {
		return s.client.RemoveObject(ctx, s.name, object, minio.RemoveObjectOptions{})
	})
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}
