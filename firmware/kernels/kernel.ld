/* One run of bytes, entry first. Anything writable fails the build, since the code runs from flash. */
SECTIONS {
  .text 0 : { KEEP(*(.entry)) *(.text*) *(.rodata*) }
  .writable : { *(.data*) *(.bss*) *(COMMON) *(.got*) }
  /DISCARD/ : { *(.ARM.*) *(.comment) }
}
ASSERT(SIZEOF(.writable) == 0, "a kernel can have no writable static and no table of pointers")
