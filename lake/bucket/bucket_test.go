package bucket_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ingestd/ingestd/lake/bucket"
	"github.com/ingestd/ingestd/lake/bucket/s3test"
)

func open(t *testing.T, url string, options bucket.Options) bucket.Bucket {
	t.Helper()
	b, err := bucket.Open(url, options)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func put(t *testing.T, b bucket.Bucket, key string, data []byte) bucket.Object {
	t.Helper()
	object, err := b.Put(t.Context(), key, bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	return object
}

func holds(t *testing.T, b bucket.Bucket, key string, want []byte) {
	t.Helper()
	if got, err := bucket.Get(t.Context(), b, key, 1<<30); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%s has %d bytes (%v), which are not the %d that were stored", key, len(got), err, len(want))
	}
}

func list(t *testing.T, b bucket.Bucket, prefix string) (keys []string) {
	t.Helper()
	if err := b.List(t.Context(), prefix, func(o bucket.Object) error { keys = append(keys, o.Key); return nil }); err != nil {
		t.Fatal(err)
	}
	slices.Sort(keys)
	return keys
}

func TestBothKindsKeepTheContract(t *testing.T) {
	const odd = "a%2Fb/day=2026-01-01/n 1+é.parquet"
	for _, b := range []bucket.Bucket{s3test.Start(t).Bucket(t), open(t, "file://"+t.TempDir()+"/new", bucket.Options{})} {
		ctx := t.Context()
		if keys := list(t, b, ""); keys != nil {
			t.Errorf("%s starts with %q", b, keys)
		}
		first := put(t, b, odd, []byte("old"))
		second := put(t, b, odd, []byte("0123456789"))
		put(t, b, "ab/empty", nil)
		put(t, b, "c", []byte("c"))
		holds(t, b, "ab/empty", nil)
		if got, err := b.Stat(ctx, odd); err != nil || got.Size != 10 || got.ETag != second.ETag || got.ETag == first.ETag || got.Modified.IsZero() {
			t.Errorf("%s: %+v, %v after %+v and %+v", b, got, err, first, second)
		}
		p := make([]byte, 3)
		if err := b.ReadAt(ctx, odd, p, 7); err != nil || string(p) != "789" {
			t.Errorf("%s: read %q, %v", b, p, err)
		}
		if err := b.ReadAt(ctx, odd, p, 8); err == nil {
			t.Errorf("%s reads past the end", b)
		}
		for prefix, want := range map[string][]string{"": {odd, "ab/empty", "c"}, "a": {odd, "ab/empty"}, "ab/": {"ab/empty"}, "a%2Fb/day": {odd}, "x/y": nil} {
			if got := list(t, b, prefix); !slices.Equal(got, want) {
				t.Errorf("%s lists %q under %q", b, got, prefix)
			}
		}
		if _, err := b.Put(ctx, odd, strings.NewReader("short"), 6); err == nil {
			t.Errorf("%s stores fewer bytes than it was told", b)
		}
		holds(t, b, odd, []byte("0123456789"))
		for _, key := range []string{"", "../x", "/x", "a//b", "a/.b"} {
			if _, err := b.Put(ctx, key, strings.NewReader("x"), 1); err == nil {
				t.Errorf("%s takes the key %q", b, key)
			}
		}
		if err := errors.Join(b.Delete(ctx, odd), b.Delete(ctx, odd)); err != nil {
			t.Error(err)
		}
		_, err := b.Stat(ctx, odd)
		for _, err := range []error{err, b.ReadAt(ctx, odd, p, 0)} {
			if !errors.Is(err, bucket.ErrNotFound) || !strings.Contains(err.Error(), b.String()+"/"+odd) {
				t.Errorf("a deleted object: %v", err)
			}
		}
		cancelled, cancel := context.WithCancel(ctx)
		cancel()
		if err := b.List(cancelled, "", func(bucket.Object) error { return nil }); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: a cancelled listing: %v", b, err)
		}
	}
}

func TestFolderLeavesNothingBehind(t *testing.T) {
	root := t.TempDir()
	b := open(t, "file://"+root, bucket.Options{})
	func() {
		defer func() { _ = recover() }()
		_, _ = b.Put(t.Context(), "t/d/n", nil, 1) // dies with its draft open
	}()
	if drafts, _ := filepath.Glob(root + "/t/d/.*"); len(drafts) != 1 || list(t, b, "") != nil {
		t.Fatalf("drafts %q, objects %q", drafts, list(t, b, ""))
	}
	put(t, b, "t/d/n", []byte("x"))
	if err := b.Delete(t.Context(), "t/d/n"); err != nil {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(root); err != nil || len(left) > 0 {
		t.Errorf("left: %v, %v", left, err)
	}
}

func TestListingFollowsPages(t *testing.T) {
	server := s3test.Start(t)
	b := server.Bucket(t)
	for i := range 1001 {
		put(t, b, fmt.Sprint("k/", i), nil)
	}
	server.Requests()
	if keys, requests := list(t, b, "k/"), server.Requests(); len(slices.Compact(keys)) != 1001 || len(requests) != 2 {
		t.Errorf("%d keys in %d requests", len(keys), len(requests))
	}
	server.Inject(func(r *http.Request) s3test.Fault {
		if r.URL.Query().Has("continuation-token") {
			return s3test.Refuse
		}
		return s3test.None
	})
	if err := b.List(t.Context(), "k/", func(bucket.Object) error { return nil }); err == nil {
		t.Error("a listing without its second page succeeds")
	}
}

func TestFailedUploadsLeaveTheOldObject(t *testing.T) {
	server := s3test.Start(t)
	options := server.Options()
	options.PartSize = 1 // becomes the least that S3 allows
	b := open(t, s3test.URL, options)
	large := make([]byte, 5<<20+100)
	_, _ = rand.NewChaCha8([32]byte{}).Read(large)
	for _, data := range [][]byte{large[:100], large} {
		put(t, b, "k", []byte("old"))
		for _, fault := range []s3test.Fault{s3test.Refuse, s3test.Down, s3test.Cut, s3test.Corrupt} {
			server.Inject(func(r *http.Request) s3test.Fault {
				if r.Method == http.MethodPut && r.ContentLength == 100 {
					return fault
				}
				return s3test.None
			})
			if _, err := b.Put(t.Context(), "k", bytes.NewReader(data), int64(len(data))); err == nil {
				t.Errorf("%d bytes are stored despite fault %d", len(data), fault)
			}
			holds(t, b, "k", []byte("old"))
		}
		server.Fail(s3test.None)
		put(t, b, "k", data)
		holds(t, b, "k", data)
	}
}

func TestFailedReadsAreErrors(t *testing.T) {
	server := s3test.Start(t)
	put(t, server.Bucket(t), "k", make([]byte, 1000))
	options := server.Options()
	options.StallTimeout = 50 * time.Millisecond
	b := open(t, s3test.URL, options)
	var err error
	for _, fault := range []s3test.Fault{s3test.Refuse, s3test.Down, s3test.Cut, s3test.Stall} {
		server.Fail(fault)
		if err = b.ReadAt(t.Context(), "k", make([]byte, 500), 1); err == nil || errors.Is(err, bucket.ErrNotFound) {
			t.Fatalf("fault %d: %v", fault, err)
		}
	}
	if !strings.Contains(err.Error(), "silent for 50ms") {
		t.Errorf("a stall: %v", err)
	}
	server.Inject(func(r *http.Request) s3test.Fault { r.Header.Del("Range"); return s3test.None })
	if err := server.Bucket(t).ReadAt(t.Context(), "k", make([]byte, 500), 1); err == nil {
		t.Error("a reply that ignores the range is accepted")
	}
}

func TestMetadataIsAskedOnlyOnRequest(t *testing.T) {
	// These would send the client elsewhere than to the mock.
	for _, name := range []string{"AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI"} {
		t.Setenv(name, "")
	}
	var asked atomic.Int32
	metadata := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Add(1)
		reply := "role"
		if strings.HasSuffix(r.URL.Path, "/role") {
			reply = `{"Code":"Success","AccessKeyId":"OFROLE","SecretAccessKey":"s","Token":"t","Expiration":"2100-01-01T00:00:00Z"}`
		}
		_, _ = w.Write([]byte(reply))
	}))
	defer metadata.Close()
	server := s3test.Start(t)
	env := map[string]string{"AWS_ENDPOINT_URL": server.Endpoint, "AWS_EC2_METADATA_SERVICE_ENDPOINT": metadata.URL}
	options := bucket.Options{Getenv: func(name string) string { return env[name] }}
	if _, err := bucket.Open(s3test.URL, options); err == nil || !strings.Contains(err.Error(), "AWS_ACCESS_KEY_ID") {
		t.Errorf("without keys: %v", err)
	}
	env["AWS_ACCESS_KEY_ID"], env["AWS_SECRET_ACCESS_KEY"] = "id", "secret"
	if put(t, open(t, s3test.URL, options), "k", nil); asked.Load() > 0 {
		t.Error("the metadata service was asked")
	}
	server.Inject(func(r *http.Request) s3test.Fault {
		if !strings.Contains(r.Header.Get("Authorization"), "OFROLE") {
			return s3test.Refuse
		}
		return s3test.None
	})
	options.InstanceRole = true
	put(t, open(t, s3test.URL, options), "k", nil)
}

func TestBadSettingsAreRefused(t *testing.T) {
	for _, c := range []struct{ url, endpoint, want string }{
		{"/srv/lake", "", "neither s3://"},
		{"file://lake", "", "full path"},
		{"s3://id:secret@test", "", "takes no keys"},
		{"s3:///x", "", "cannot be empty"},
		{"s3://test/../x", "", "no relative path"},
		{"s3://test", "", "set AWS_ENDPOINT_URL"},
		{"s3://test", "127.0.0.1:1", "must be http://"},
	} {
		env := map[string]string{"AWS_ENDPOINT_URL": c.endpoint}
		_, err := bucket.Open(c.url, bucket.Options{Getenv: func(name string) string { return env[name] }})
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v, want %q", c.url, err, c.want)
		}
	}
}
