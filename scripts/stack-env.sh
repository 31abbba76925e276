# shellcheck shell=bash
# Points this terminal's commands at a deployed stack. Source it from bash or zsh:
#
#   . scripts/stack-env.sh [STACK_NAME]
#
# It needs the AWS CLI, with credentials and the stack's region.

# A failure must not leave another stack's values behind.
unset API_URL USERS_TABLE STATE_TABLE MAIL_FROM SUPPORT_EMAIL WEBHOOK_URL WEBHOOK_SECRET_ARN KIT

stack_values=$(aws cloudformation describe-stacks --stack-name "${1:-fitaiid-auth}" --output text \
  --query 'Stacks[0].[Outputs[].[OutputKey, OutputValue], Parameters[].[ParameterKey, ParameterValue]][]') || return

# Prints one of the stack's outputs or parameters, by name.
output() {
  printf '%s\n' "$stack_values" | awk -F '\t' -v name="$1" '$1 == name { print $2 }'
}

API_URL=$(output ApiUrl)
USERS_TABLE=$(output UsersTableName)
STATE_TABLE=$(output StateTableName)
MAIL_FROM=$(output MailFrom)
SUPPORT_EMAIL=$(output SupportEmail)
WEBHOOK_URL=$(output WebhookUrl)
WEBHOOK_SECRET_ARN=$(output WebhookSecretArn)
KIT=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")/../examples" && pwd)
export API_URL USERS_TABLE STATE_TABLE MAIL_FROM SUPPORT_EMAIL WEBHOOK_URL WEBHOOK_SECRET_ARN KIT

if [ -z "$USERS_TABLE" ]; then
  echo "The stack has no outputs. Its deploy has failed, or has not finished." >&2
  return 1
fi
echo "In this terminal, fitaiid-auth and cargo run now work on the table $USERS_TABLE." >&2
