// The AssemblyScript runtime for wasmgc.
//
// The module is a conservative guest. That is what lets the standard library stay as it is: it
// keeps references in plain ArrayBuffers, points into the middle of them, and moves elements
// with no call of __link. The host's cards see all of those.
//
// An object is the compiler's two words, its class and its size, and then its fields. So a
// reference points 8 bytes into what alloc returned.

import { TypeinfoFlags } from "shared/typeinfo";

export * from "./env";

export const wasmgc_conservative = 1;

@external("wasmgc", "alloc")
declare function alloc(layout: u32, size: usize): usize;
@external("wasmgc", "collect")
declare function collect(kind: u32): void;
@external("wasmgc", "base")
declare function base(word: usize): usize;
@external("wasmgc", "pin")
declare function pin(object: usize): void;
@external("wasmgc", "unpin")
declare function unpin(object: usize): void;
@external("wasmgc", "layout_of")
declare function layoutOf(object: usize): u32;
@external("wasmgc", "drop_refs")
declare function dropRefs(object: usize): void;

const LAYOUT_BYTES: u32 = 0;
const LAYOUT_REFS: u32 = 1;
const HEADER: usize = 8;
const MAX_SIZE: usize = 1 << 30;
// Finding out that a smaller object has no references costs more than scanning it.
const WORTH_ASKING: u32 = 256;

@inline function classOf(object: usize): u32 {
  return load<u32>(object - HEADER);
}

@inline function sizeOf(object: usize): u32 {
  return load<u32>(object - HEADER, 4);
}

@inline function flagsOf(id: u32): u32 {
  return load<u32>(__rtti_base + 4 * id, 4);
}

@inline function create(layout: u32, size: usize, id: u32): usize {
  const object = alloc(layout, HEADER + size);
  store<u64>(object, (<u64>size << 32) | id);
  return object + HEADER;
}

function checked(size: usize): usize {
  if (size >= MAX_SIZE) throw new Error("Allocation too large");
  return size;
}

// Once this has been inlined in a constructor, all that is left is an alloc of constants.
@global @unsafe
function __new(size: usize, id: u32): usize {
  return size < WORTH_ASKING && id != idof<string>() ? create(LAYOUT_REFS, size, id) : newByClass(size, id);
}

// An ArrayBuffer is scanned until __link learns that it holds numbers.
function newByClass(size: usize, id: u32): usize {
  const isPlain = id != idof<ArrayBuffer>() && (flagsOf(id) & TypeinfoFlags.POINTERFREE) != 0;
  return create(isPlain ? LAYOUT_BYTES : LAYOUT_REFS, checked(size), id);
}

@global @unsafe
function __renew(old: usize, size: usize): usize {
  const oldSize = sizeOf(old);
  if (size <= oldSize) {
    store<u32>(old - HEADER, size, 4);
    return old;
  }
  const mayBePlain = oldSize >= WORTH_ASKING && old >= __heap_base;
  const object = mayBePlain ? create(layoutOf(old - HEADER), checked(size), classOf(old)) : __new(size, classOf(old));
  memory.copy(object, old, oldSize);
  return object;
}

@global @unsafe
function __link(parent: usize, child: usize, isElement: bool): void {
  if (!isElement && child != 0 && classOf(child) == idof<ArrayBuffer>()) linkBuffer(parent, child);
}

function linkBuffer(container: usize, buffer: usize): void {
  if (sizeOf(buffer) < WORTH_ASKING || buffer < __heap_base || container == buffer) return;
  const flags = flagsOf(classOf(container));
  const kinds = TypeinfoFlags.ARRAYBUFFERVIEW | TypeinfoFlags.ARRAY | TypeinfoFlags.SET | TypeinfoFlags.MAP;
  if ((flags & kinds) != 0 && (flags & (TypeinfoFlags.KEY_MANAGED | TypeinfoFlags.VALUE_MANAGED)) == 0) dropRefs(buffer - HEADER);
}

@global @unsafe
function __pin(object: usize): usize {
  pin(base(object));
  return object;
}

@global @unsafe
function __unpin(object: usize): void {
  unpin(base(object));
}

@global @unsafe
function __collect(): void {
  collect(0);
}

// Memory from heap.alloc is on a list until it is freed. It is scanned, because sorting keeps
// an array's elements there while the comparison runs.

@unmanaged class Block {
  previous: Block | null;
  next: Block | null;
  size: usize;
  padding: usize;
}

@lazy let blocks: Block | null = null;

@global @unsafe
function __alloc(size: usize): usize {
  const block = changetype<Block>(alloc(LAYOUT_REFS, offsetof<Block>() + checked(size)));
  const next = blocks;
  block.size = size;
  block.next = next;
  if (next) next.previous = block;
  blocks = block;
  return changetype<usize>(block) + offsetof<Block>();
}

@global @unsafe
function __free(address: usize): void {
  if (address < __heap_base) return;
  const block = changetype<Block>(address - offsetof<Block>());
  const previous = block.previous;
  const next = block.next;
  if (next) next.previous = previous;
  if (previous) previous.next = next;
  else if (blocks == block) blocks = next;
  block.previous = block.next = null;
}

@global @unsafe
function __realloc(address: usize, size: usize): usize {
  const copy = __alloc(size);
  if (address >= __heap_base) memory.copy(copy, address, min(size, changetype<Block>(address - offsetof<Block>()).size));
  __free(address);
  return copy;
}
