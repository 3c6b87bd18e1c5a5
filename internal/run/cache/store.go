// Package cache keeps built modules, their linked forms and machine code on disk, between runs.
//
// Nothing here fails. An entry that is missing, damaged or cannot be written only means that the
// work is done again. Each entry is one file, which appears whole by a rename and is never changed,
// so runs at the same time need no lock. A crash can still leave it torn, as nothing is synced, but
// then its checksum is wrong.
package cache

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	// Limit is how many bytes a store takes at most. No entry takes more than a quarter of that.
	Limit = 1 << 30
	// patience is how long Wait gives a disk.
	patience = 5 * time.Second

	entrySuffix, partialSuffix = ".entry", ".partial"
)

// A Store is a folder of entries. A nil one keeps nothing.
type Store struct {
	// OnWork, unless it is nil, is called when an entry is missing or large, and so there is much to compile or to read.
	OnWork func()

	dir   string
	limit int64
	// program tells this program, on this processor, from all others.
	program []byte

	mu sync.Mutex
	// pending has a channel for each write, which is closed when that has ended.
	pending []chan struct{}
}

// Open returns the store in a folder, which is made when it is first needed. It returns nil if the
// running program cannot be identified.
func Open(dir string) *Store {
	program, err := identify()
	if dir, absErr := filepath.Abs(dir); err == nil && absErr == nil {
		return &Store{dir: dir, limit: Limit, program: program}
	}
	return nil
}

type contextKey struct{}

// With returns a context under which package host links and compiles through s.
func With(ctx context.Context, s *Store) context.Context {
	return context.WithValue(ctx, contextKey{}, s)
}

// From returns a context's store, or nil.
func From(ctx context.Context) *Store {
	s, _ := ctx.Value(contextKey{}).(*Store)
	return s
}

// A Key names an entry.
type Key [sha256.Size]byte

// Key returns the key for a kind of entry that depends on this program and on parts, which must be
// plain data.
func (s *Store) Key(kind string, parts ...any) (key Key) {
	if s == nil {
		return key
	}
	digest := sha256.New()
	for _, part := range append([]any{s.program, kind}, parts...) {
		data, isBytes := part.([]byte)
		if !isBytes {
			var err error
			if data, err = encode(part); err != nil {
				panic(err)
			}
		}
		digest.Write(binary.AppendUvarint(nil, uint64(len(data))))
		digest.Write(data)
	}
	return Key(digest.Sum(nil))
}

func (s *Store) path(key Key) string {
	return filepath.Join(s.dir, hex.EncodeToString(key[:])+entrySuffix)
}

// headerSize is that of an entry's key, length and two checksums, which come before its content.
const headerSize = len(Key{}) + 8 + 4 + 4

// header uses two CRCs, which processors work out many times faster than one SHA-256.
func header(key Key, content []byte) []byte {
	h := binary.LittleEndian.AppendUint64(key[:], uint64(len(content)))
	h = binary.LittleEndian.AppendUint32(h, crc32.ChecksumIEEE(content))
	return binary.LittleEndian.AppendUint32(h, crc32.Checksum(content, crc32.MakeTable(crc32.Castagnoli)))
}

// Get returns an entry's content, if that is just as it was written.
func (s *Store) Get(key Key) (content []byte, ok bool) {
	if s == nil {
		return nil, false
	}
	defer func() {
		if !ok || len(content) > largeEntry {
			s.noteWork()
		}
	}()
	f, err := os.OpenFile(s.path(key), os.O_RDONLY|withoutWaiting, 0)
	if err != nil {
		return nil, false
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() || !isOurs(info) || info.Size() < int64(headerSize) || !s.fits(info.Size()) {
		return nil, false
	}
	entry := make([]byte, info.Size())
	if _, err := io.ReadFull(f, entry); err != nil || !bytes.Equal(entry[:headerSize], header(key, entry[headerSize:])) {
		return nil, false
	}
	_ = os.Chtimes(f.Name(), time.Time{}, time.Now()) // for trim; the folder may be read-only
	return entry[headerSize:], true
}

// largeEntry is about the machine code of a program that uses a few packages.
const largeEntry = 1 << 20

func (s *Store) noteWork() {
	if s.OnWork != nil {
		s.OnWork()
	}
}

func (s *Store) fits(size int64) bool { return size <= s.limit/4 }

// Put writes an entry in the background. content must be left as it is.
func (s *Store) Put(key Key, content []byte) {
	s.putLater(key, func() ([]byte, error) { return content, nil })
}

// putLater also makes the content in the background.
func (s *Store) putLater(key Key, content func() ([]byte, error)) {
	if s == nil {
		return
	}
	done := make(chan struct{})
	s.mu.Lock()
	s.pending = append(s.pending, done)
	s.mu.Unlock()
	go func() {
		defer close(done)
		if data, err := content(); err == nil && s.fits(int64(headerSize+len(data))) && s.write(key, data) == nil {
			s.account(int64(headerSize + len(data)))
		}
	}()
}

func (s *Store) write(key Key, content []byte) error {
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(s.dir, hex.EncodeToString(key[:])+".*"+partialSuffix)
	if err != nil {
		return err
	}
	_, headerErr := f.Write(header(key, content))
	_, err = f.Write(content)
	if err = errors.Join(headerErr, err, f.Close()); err == nil {
		err = os.Rename(f.Name(), s.path(key))
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}

// Wait lets the writes that have begun end. A program calls it before it exits.
func (s *Store) Wait() {
	if s == nil {
		return
	}
	s.mu.Lock()
	pending := s.pending
	s.pending = nil
	s.mu.Unlock()
	late := time.After(patience)
	for _, done := range pending {
		select {
		case <-done:
		case <-late:
			return
		}
	}
}
