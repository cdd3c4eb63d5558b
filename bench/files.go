package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

var routesByExtension = map[string]string{".lp": "/write", ".prom": "/api/v1/import/prometheus"}

// fileResult is the bytes of a file as it came, under zstd -3, and in ingestd's stripes.
type fileResult struct {
	name              string
	plain, zstd, ours float64
}

// measureFiles loads each file of a folder without parameters.
func (r *report) measureFiles(ctx context.Context) error {
	entries, err := os.ReadDir(r.files)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if !entry.Type().IsRegular() || filepath.Ext(entry.Name()) == ".md" {
			continue
		}
		result, err := r.measureFile(ctx, filepath.Join(r.files, entry.Name()))
		if err != nil {
			return fmt.Errorf("%s: %w", entry.Name(), err)
		}
		r.fileResults = append(r.fileResults, result)
	}
	return nil
}

func (o *options) measureFile(ctx context.Context, path string) (result fileResult, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return result, err
	}
	compressed, err := exec.CommandContext(ctx, "zstd", "-3", "--stdout", path).Output()
	if err != nil {
		return result, err
	}
	dir := filepath.Join(o.dir, "file")
	d, err := startIngestd(ctx, o, dir)
	if err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, d.stop(), os.RemoveAll(dir)) }()
	route := cmp.Or(routesByExtension[filepath.Ext(path)], "/v1/ingest/file")
	if _, err := d.call(ctx, route, string(content)); err != nil {
		return result, err
	}
	stored, err := d.answer(ctx, "VACUUM; SELECT sum(bytes) FROM system.tables")
	if err != nil {
		return result, err
	}
	ours, err := stored.number()
	return fileResult{filepath.Base(path), float64(len(content)), float64(len(compressed)), ours}, err
}

func (r *report) writeFiles(p *page) {
	p.paragraph("### Real files, in bytes")
	p.header("File", "As it came", "zstd -3", ingestd, "Ratio to zstd")
	var sum fileResult
	var ratios []float64
	row := func(f fileResult) {
		p.row(f.name, figure(f.plain, ""), figure(f.zstd, ""), figure(f.ours, ""), figure(f.ours/f.zstd, "×"))
	}
	for _, f := range r.fileResults {
		row(f)
		sum, ratios = fileResult{"All together", sum.plain + f.plain, sum.zstd + f.zstd, sum.ours + f.ours}, append(ratios, f.ours/f.zstd)
	}
	row(sum)
	p.row("Geometric mean", "", "", "", figure(geometricMean(ratios), "×"))
	p.WriteString("\n")
}
