// Preloaded, this hands libgpiod's ioctls to gpio_kernel.py, and makes any character device pass for a GPIO chip.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/gpio.h>
#include <stdarg.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int (*gpio_ioctl)(int descriptor, unsigned int number, void *argument);  // returns an errno, or 0

int ioctl(int descriptor, unsigned long request, ...) {
    va_list more;
    va_start(more, request);
    void *argument = va_arg(more, void *);
    va_end(more);
    if (_IOC_TYPE(request) != _IOC_TYPE(GPIO_GET_CHIPINFO_IOCTL)) return syscall(SYS_ioctl, descriptor, request, argument);
    errno = gpio_ioctl(descriptor, _IOC_NR(request), argument);
    return errno ? -1 : 0;
}

char *realpath(const char *path, char *resolved) {
    char *(*real)(const char *, char *) = dlsym(RTLD_NEXT, "realpath");
    return !resolved && strstr(path, "/sys/dev/char/") == path ? strdup("/sys/bus/gpio") : real(path, resolved);
}
