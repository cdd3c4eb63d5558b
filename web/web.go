// Package web serves the console, which is built from src into dist and embedded.
//
// Invariants: the files hold no data, so they are public. The page's policy
// lets it run only these files, and talk only to the daemon that served it.
package web

import (
	"bytes"
	"crypto/rand"
	"embed"
	"errors"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
)

//go:embed dist
var built embed.FS

// nonceMark stands for a value that is new in each reply. With it the editor may add its style sheet.
const nonceMark = "{{nonce}}"

const policy = "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-" + nonceMark + "'; img-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

// mediaTypes is used in place of the system's table, in which Windows may call a script plain text.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".txt":  "text/plain; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Patterns are the routes under which the files lie.
var Patterns = []string{"/", "/assets/{file}", "/licenses.txt"}

// Serve answers with the file that the request's path names. If there is
// none it sends nothing, and returns an error that is fs.ErrNotExist.
func Serve(w http.ResponseWriter, r *http.Request) error {
	name := r.URL.Path
	if name == "/" {
		name = "/index.html"
	}
	content, err := built.ReadFile("dist" + name)
	if err != nil {
		return fs.ErrNotExist
	}
	header, nonce := w.Header(), rand.Text()
	switch {
	case name == "/index.html":
		content = bytes.ReplaceAll(content, []byte(nonceMark), []byte(nonce))
		header.Set("Cache-Control", "no-store")
	case strings.HasPrefix(name, "/assets/"): // named by a hash of their content
		if acceptsGzip(r) {
			if content, err = compressed(name, content); err != nil {
				return err
			}
			header.Set("Content-Encoding", "gzip")
		}
		header.Set("Cache-Control", "public, max-age=31536000, immutable")
		header.Set("Vary", "Accept-Encoding")
	default:
		header.Set("Cache-Control", "no-cache")
	}
	header.Set("Content-Type", mediaTypes[path.Ext(name)])
	header.Set("Content-Length", strconv.Itoa(len(content)))
	header.Set("Content-Security-Policy", strings.Replace(policy, nonceMark, nonce, 1))
	header.Set("X-Content-Type-Options", "nosniff")
	// Over plain HTTP the referrer is how the daemon knows its own page.
	header.Set("Referrer-Policy", "same-origin")
	_, _ = w.Write(content) // fails only when the client has gone
	return nil
}

func acceptsGzip(r *http.Request) bool {
	for offer := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		coding, weight, weighted := strings.Cut(strings.ReplaceAll(offer, " ", ""), ";q=")
		if strings.EqualFold(coding, "gzip") {
			return !weighted || strings.Trim(weight, "0.") != ""
		}
	}
	return false
}

var gzipped sync.Map // of names to contents

// compressed returns a file's content in gzip, which is made at the first request.
func compressed(name string, content []byte) ([]byte, error) {
	if done, ok := gzipped.Load(name); ok {
		return done.([]byte), nil
	}
	var out bytes.Buffer
	writer := gzip.NewWriter(&out)
	_, err := writer.Write(content)
	if err := errors.Join(err, writer.Close()); err != nil {
		return nil, err
	}
	gzipped.Store(name, out.Bytes())
	return out.Bytes(), nil
}
