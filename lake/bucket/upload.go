package bucket

import (
	"context"
	"crypto/md5" //nolint:gosec // the checksum that every S3 store verifies
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

// S3's limits on an upload in parts. Only the last part may be smaller than the least.
const (
	minPartBytes = 5 << 20
	maxPartBytes = 5 << 30
	maxParts     = 10_000
)

// abortTimeout bounds the clean-up of a failed upload, which may delay a shutdown.
const abortTimeout = time.Second

// partSizeFor returns the size nearest to the preferred one that S3 allows for an object's parts.
func partSizeFor(size, preferred int64) (int64, error) {
	if size > maxParts*maxPartBytes {
		return 0, fmt.Errorf("%d bytes are more than an object can hold", size)
	}
	return min(max(preferred, minPartBytes, (size+maxParts-1)/maxParts), maxPartBytes), nil
}

func (s *s3) Put(ctx context.Context, key string, r io.ReaderAt, size int64) (stored Object, err error) {
	err = s.on("write", key, func(object string) error {
		partSize, err := partSizeFor(size, s.partSize)
		if err != nil {
			return err
		}
		var info minio.UploadInfo
		if whole := io.NewSectionReader(r, 0, size); size <= partSize {
			info, err = s.putWhole(ctx, object, whole)
		} else {
			info, err = s.putParts(ctx, object, whole, partSize)
		}
		stored = Object{Key: key, Size: size, ETag: strings.Trim(info.ETag, `"`)}
		return err
	})
	return stored, err
}

// checksums returns the headers by which the store refuses a body that was altered on its way.
func checksums(ctx context.Context, body *io.SectionReader) (minio.PutObjectPartOptions, error) {
	short, long := md5.New(), sha256.New() //nolint:gosec // see the import
	err := copyAll(ctx, io.MultiWriter(short, long), body, body.Size())
	return minio.PutObjectPartOptions{
		Md5Base64:            base64.StdEncoding.EncodeToString(short.Sum(nil)),
		Sha256Hex:            hex.EncodeToString(long.Sum(nil)),
		DisableContentSha256: true, // one signature for the body, not one for each chunk
	}, err
}

func (s *s3) putWhole(ctx context.Context, object string, body *io.SectionReader) (minio.UploadInfo, error) {
	sums, err := checksums(ctx, body)
	if err != nil {
		return minio.UploadInfo{}, err
	}
	return s.client.PutObject(ctx, s.name, object, body, body.Size(), sums.Md5Base64, sums.Sha256Hex,
		minio.PutObjectOptions{DisableContentSha256: sums.DisableContentSha256})
}

func (s *s3) putParts(ctx context.Context, object string, whole *io.SectionReader, partSize int64) (_ minio.UploadInfo, err error) {
	// Parts that a crash left behind cost money and no more, so a store that
	// does not list or remove them stops no upload.
	_ = s.client.RemoveIncompleteUpload(ctx, s.name, object)
	upload, err := s.client.NewMultipartUpload(ctx, s.name, object, minio.PutObjectOptions{})
	if err != nil {
		return minio.UploadInfo{}, err
	}
	defer func() {
		if err != nil {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), abortTimeout)
			defer cancel()
			_ = s.client.AbortMultipartUpload(ctx, s.name, object, upload) // or the next upload does
		}
	}()
	var parts []minio.CompletePart
	for off := int64(0); off < whole.Size(); off += partSize {
		body := io.NewSectionReader(whole, off, min(partSize, whole.Size()-off))
		sums, err := checksums(ctx, body)
		if err != nil {
			return minio.UploadInfo{}, err
		}
		part, err := s.client.PutObjectPart(ctx, s.name, object, upload, len(parts)+1, body, body.Size(), sums)
		if err != nil {
			return minio.UploadInfo{}, err
		}
		parts = append(parts, minio.CompletePart{PartNumber: len(parts) + 1, ETag: part.ETag})
	}
	return s.client.CompleteMultipartUpload(ctx, s.name, object, upload, parts, minio.PutObjectOptions{})
}
