"""A login page that stops answering guesses."""

from datetime import timedelta
from typing import Any

from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.http import HttpResponse
from django.utils import timezone

from webapp.accounts.models import LoginAttempt

__all__ = ["ThrottledLogin"]

WINDOW = timedelta(minutes=15)
# The wider limits are higher, so that a stranger cannot easily lock out a member, nor one member a whole office.
LIMITS = {("username", "address"): 5, ("username",): 25, ("address",): 100}


class _Form(AuthenticationForm):
    def clean(self) -> dict[str, Any]:
        assert self.request is not None
        LoginAttempt.objects.filter(time__lt=timezone.now() - WINDOW).delete()
        who = {
            "username": self.cleaned_data.get("username", "").casefold()[:150],
            "address": self.request.META.get("REMOTE_ADDR", "")[:64],
        }
        attempt = LoginAttempt.objects.create(**who)  # before the check, so that parallel guesses count each other
        for keys, limit in LIMITS.items():
            if LoginAttempt.objects.filter(**{key: who[key] for key in keys}).count() > limit:
                attempt.delete()  # or the wait would grow with each try
                cause = f"Too many failed logins. Try again in {WINDOW.seconds // 60} minutes."
                raise ValidationError(cause, code="throttled")
        cleaned = super().clean()
        if self.get_user():
            LoginAttempt.objects.filter(**who).delete()
        return cleaned


class ThrottledLogin(LoginView):
    template_name = "accounts/login.html"
    form_class = _Form

    def form_invalid(self, form: AuthenticationForm) -> HttpResponse:
        answer = super().form_invalid(form)
        if form.has_error(NON_FIELD_ERRORS, "throttled"):
            answer.status_code, answer["Retry-After"] = 429, WINDOW.seconds
        return answer
